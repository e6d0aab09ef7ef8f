"""The twin of array_driver.cpp, with NumPy."""

import os
import re
import sys
import time
from pathlib import Path

import numpy

import metasync
from models import Shape, mix


class Relay(metasync.Simulator):
    def init(self, setup):
        self.shape = Shape.from_words(sys.argv[1:])
        self.state, self.tick = self.shape.seed, 0
        self.ramp = numpy.arange(self.shape.output_length, dtype=float)
        self.field = numpy.empty_like(self.ramp)
        self.publish(setup)

    def publish(self, reply):
        if self.shape.output_length:
            reply.output_array("out0", numpy.add(self.ramp, self.state, out=self.field))
        else:
            reply.output("out0", float(self.state))

    def act(self, action):
        if self.tick == 0:
            print("began", time.monotonic())
        total = action.array("in0").sum() if self.shape.input_length else action.input("in0")
        self.state, self.tick = mix(self.state, int(total)), self.tick + 1
        self.publish(action)
        if self.tick == self.shape.ticks:
            action.output("result", self.state)
            status = Path(f"/proc/{os.environ['BENCH_DAEMON']}/status").read_text()
            print("daemon_kb", re.search(r"VmHWM:\s*(\d+)", status)[1])

    def save(self):
        return [self.state, self.tick]

    def restore(self, saved):
        self.state, self.tick = saved


metasync.serve(Relay)
