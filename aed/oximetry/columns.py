"""The columns of a conditioned frame. A lone pleth takes the infrared's place."""

IR, RED = 0, 1  # slopes, per second, rising with blood volume
IR_LIGHT, RED_LIGHT = 2, 3
CHANGE = 4  # the infrared's unfiltered difference
IGNORED = 5  # 1 where a gain step was cut out, or samples are missing
ECG = 6
ACC = 7  # and the two that follow
WIDTH = ACC + 3
