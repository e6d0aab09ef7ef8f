"""A simulator that changes its files as its input makes it draw, and outputs what it reads."""

import os
import random
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import metasync


class InPlace:
    mode = "w+b"

    def __init__(self, size):
        self.file = open("table.bin", self.mode, buffering=64)  # noqa: SIM115
        self.file.write(random.Random(1).randbytes(size))
        self.file.flush()

    def act(self, dice):
        length = self.file.seek(0, os.SEEK_END)
        self.file.write(dice.randbytes(dice.randrange(200)))
        self.file.seek(dice.randrange(length + 50))
        self.file.write(dice.randbytes(dice.randrange(300)))
        if dice.random() < 0.3:
            self.file.truncate(max(length - dice.randrange(400), 0))
        if not self.file.readable():
            return b""
        self.file.seek(dice.randrange(length + 1))
        return self.file.read(500)


class WriteOnly(InPlace):
    mode = "wb"


class Appending(InPlace):
    def act(self, dice):
        self.file.write(dice.randbytes(100))
        return b""


class Nameless(InPlace):
    def __init__(self, size):
        self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.file.write(bytes(size))


class Late(InPlace):
    """It has no file yet when the first snapshots are taken."""

    def __init__(self, size):
        self.steps, self.file = 0, None

    def act(self, dice):
        self.steps += 1
        if self.steps < 5:
            return b""
        self.file = self.file or open("late.bin", "a+b", buffering=0)  # noqa: SIM115
        return super().act(dice)


class Spawning(InPlace):
    def act(self, dice):
        subprocess.run(["true"], check=True)
        return super().act(dice)


class Reopening:
    def __init__(self, size):
        Path("rows.bin").write_bytes(bytes(size))

    def act(self, dice):
        with open("rows.bin", "ab") as rows:
            rows.write(dice.randbytes(20))
        return b""


class Duplicated:
    def __init__(self, size):
        self.first = os.open("both.bin", os.O_RDWR | os.O_CREAT)
        self.second = os.dup(self.first)

    def act(self, dice):
        os.write(self.first, dice.randbytes(5))
        os.writev(self.second, [dice.randbytes(3), dice.randbytes(4)])
        os.pwrite(self.second, dice.randbytes(4), dice.randrange(8))
        return os.pread(self.first, 99, 0)


class Database:
    """A transaction spans several steps, and has more pages than the cache."""

    journal = "delete"

    def __init__(self, size):
        self.base = sqlite3.connect("rows.sqlite")
        self.base.execute(f"pragma journal_mode = {self.journal}")
        self.base.executescript("pragma cache_size = 2; pragma synchronous = off")
        self.base.execute("create table rows (key integer, value blob)")
        self.base.execute("insert into rows values (0, zeroblob(?))", [size])

    def act(self, dice):
        for _ in range(4):
            row = [dice.randrange(9), dice.randbytes(3000)]
            self.base.execute("insert into rows values (?, ?)", row)
        self.base.execute("delete from rows where key = ?", [dice.randrange(9)])
        dice.choice([self.base.commit, self.base.commit, self.base.rollback, list, list])()
        return repr(self.base.execute("select * from rows").fetchall()).encode()

    def close(self):
        self.base.commit()


class Mapped(Database):
    journal = "wal"


class Names:
    """It renames the file that it holds, and makes, moves and removes others."""

    def __init__(self, size):
        self.log = open("log.0", "w+b", buffering=0)  # noqa: SIM115
        Path("state").write_bytes(bytes(size))
        Path("plots").mkdir()

    def act(self, dice):
        self.log.write(dice.randbytes(20))
        if dice.random() < 0.4:
            self.log.close()
            os.rename("log.0", f"log.{dice.randrange(1, 3)}")
            self.log = open("log.0", "w+b", buffering=0)  # noqa: SIM115
        before = Path("state").read_bytes()
        Path("state.new").write_bytes(before[:9] + dice.randbytes(9))
        os.replace("state.new", "state")
        with open("rows.txt", "a") as rows:
            print(dice.random(), file=rows)
        folder = Path("plots", str(dice.randrange(3)))
        if not folder.exists():
            folder.mkdir()
            (folder / "plot").write_bytes(dice.randbytes(9))
        elif (moved := Path(f"{folder}.old")).exists():
            shutil.rmtree(moved)
        else:
            folder.rename(moved)
        return before + repr(sorted(Path("plots").rglob("*"))).encode()


class Scribe(metasync.Simulator):
    def init(self, setup):
        kinds = setup.param("kinds")
        self.habits = [globals()[kind](setup.param("size", 3000)) for kind in kinds]
        self.seed = setup.param("seed", 0)

    def act(self, action):
        self.seed = zlib.crc32(f"{self.seed} {action.input('x', 0)}".encode())
        dice = random.Random(self.seed)
        action.output("read", [zlib.crc32(habit.act(dice)) for habit in self.habits])
        action.output("y", 1.0)


class Committing(Scribe):
    def commit(self, commit):
        pass


if __name__ == "__main__":
    scribe = Committing() if "commits" in sys.argv else Scribe()
    metasync.serve(lambda: scribe)
    for habit in scribe.habits:
        if hasattr(habit, "close"):
            habit.close()
        if getattr(habit, "file", None):
            habit.file.close()
