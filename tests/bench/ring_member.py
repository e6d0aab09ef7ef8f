"""One copy in a ring: the twin of ring_member.cpp."""

import time

import metasync
from models import mix


class Member(metasync.Simulator):
    def init(self, setup):
        self.state = setup.param("seed")
        self.is_first = self.state == 0
        self.last_ns = setup.until_ns - setup.step_ns
        setup.output("out", float(self.state))
        setup.roll_back_by("save")

    def act(self, action):
        if self.is_first and action.time_ns == 0:
            print("began", time.monotonic())
        self.state = mix(self.state, int(action.input("in")))
        action.output("out", float(self.state))
        if action.time_ns == self.last_ns:
            action.output("result", self.state)

    def save(self):
        return self.state

    def restore(self, state):
        self.state = state


if __name__ == "__main__":
    metasync.serve(Member)
