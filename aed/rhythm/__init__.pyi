from .analyser import RhythmAnalyser as RhythmAnalyser
from .analyser import analyse_rhythm as analyse_rhythm
from .decision import RhythmSettings as RhythmSettings
from .network import Network as Network
from .verdict import Advice as Advice
from .verdict import Rhythm as Rhythm
from .verdict import Verdict as Verdict
