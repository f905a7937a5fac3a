"""The ids of everything that the AED can say. Each language's catalogue gives the words."""

from enum import StrEnum, auto

__all__ = ["PromptId"]


class PromptId(StrEnum):
    """The name of one thing that the AED can say."""

    # Getting ready
    TRAINING_ONLY = auto()
    CALL_FOR_HELP = auto()
    CALL_AT_ONCE = auto()  # before the breathing is checked
    CHECK_BREATHING = auto()
    BARE_CHEST = auto()
    ATTACH_PADS = auto()
    PAD_POSITION = auto()
    PAD_POSITION_CHILD = auto()
    CHECK_PADS = auto()
    ADULT_MODE = auto()
    CHILD_MODE = auto()

    # Analysis and shock
    STOP_CPR = auto()
    DO_NOT_TOUCH = auto()
    ANALYSING_DURING_CPR = auto()
    MOTION_DETECTED = auto()
    CANNOT_ANALYSE = auto()
    SHOCK_ADVISED = auto()
    NO_SHOCK_ADVISED = auto()
    CHARGING = auto()
    CHARGING_DURING_CPR = auto()
    STAND_CLEAR = auto()
    PRESS_SHOCK = auto()
    SHOCK_COMING = auto()
    SHOCK_DELIVERED = auto()
    SHOCK_CANCELLED = auto()

    # CPR
    START_CPR = auto()
    CONTINUE_CPR = auto()
    GIVE_BREATHS = auto()
    GIVE_FIVE_BREATHS = auto()
    RESUME_COMPRESSIONS = auto()
    ONE_MINUTE_LEFT = auto()
    THIRTY_SECONDS_LEFT = auto()
    CHANGE_RESCUER = auto()
    SIGNS_OF_LIFE = auto()

    # Corrections
    PUSH_HARDER = auto()
    PUSH_SOFTER = auto()
    PUSH_FASTER = auto()
    PUSH_SLOWER = auto()
    RELEASE_FULLY = auto()
    GOOD_COMPRESSIONS = auto()

    # Faults
    SELF_TEST_FAILED = auto()
    LOW_BATTERY = auto()
    REPLACE_BATTERY = auto()
    SENSOR_FAULT = auto()
