"""Samples that arrive in stamped batches, as from a phone, and the blocks that they become."""

from devices.network.batch import Batch as Batch
from devices.network.batch import parse_batch as parse_batch
from devices.network.phone import PhoneReceiver as PhoneReceiver
from devices.network.phone import PhoneSensors as PhoneSensors
from devices.network.stream import LinkState as LinkState
from devices.network.stream import SampleStream as SampleStream
