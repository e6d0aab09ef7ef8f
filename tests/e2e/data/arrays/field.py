"""A source, a relay and a sink of large arrays. Each checks every array that it has ever kept."""

import os
import signal
import time
import zlib
from pathlib import Path

import numpy

import metasync

SHAPE = (150, 128)


def checksum(array):
    return zlib.crc32(array.tobytes())


class Field(metasync.Simulator):
    def init(self, setup):
        self.role, self.pause = setup.param("role"), setup.param("pause", 0)
        self.dies_at = setup.param("dies_at", None)
        self.total, self.kept = 1, []

    def act(self, action):
        time.sleep(self.pause)
        if action.seconds == self.dies_at and not Path("died").exists():
            Path("died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        field = action.array("field", None)
        if field is not None:
            self.kept = [*self.kept[-3:], (field, checksum(field))]
            assert all(checksum(array) == known for array, known in self.kept), "it was overwritten"
            self.total = (self.total * 31 + self.kept[-1][1]) % 1_000_003
        if self.role == "sink":
            action.output("total", self.total)
        elif self.role == "relay" or action.seconds % 3 == 0:
            ramp = numpy.arange(SHAPE[0] * SHAPE[1], dtype="float32").reshape(SHAPE)
            action.output_array("field", ramp + self.total + action.seconds)

    def save(self):
        return self.total

    def restore(self, state):
        self.total = state


metasync.serve(Field)
