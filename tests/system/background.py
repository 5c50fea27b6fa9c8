"""Programs that run beside a test, with their output in files."""

import subprocess
from contextlib import nullcontext

from lab import wait
from lab.daemon import SANITIZER_REPORT


class Background:
    """It can be started again, and then adds to the same files."""

    def __init__(self, path, command, netns=None):
        self.command, self.netns = [str(word) for word in command], netns
        self.output, self.remarks = path.with_suffix(".out"), path.with_suffix(".err")
        self.output.touch()
        self.remarks.touch()
        self.process = None

    def start(self, *ready):
        """Waits until it has said each of these texts once more."""
        before = {text: self.said(text) for text in ready}
        with self.output.open("ab") as output, self.remarks.open("ab") as remarks, \
                self.netns.entered() if self.netns else nullcontext():
            self.process = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=output,
                                            stderr=remarks)
        for text, count in before.items():
            self.await_remark(text, count + 1)
        return self

    def said(self, text):
        return self.remarks.read_text().count(text)

    def await_remark(self, text, count=1):
        def has_said():
            assert self.process.poll() is None, self.remarks.read_text()
            return self.said(text) >= count or self.remarks.read_text()

        wait.until(f"it says {text}", has_said)

    def lines(self):
        """Those that are whole."""
        return self.output.read_text().split("\n")[:-1]

    def stop(self, kill=False):
        if self.process is None:
            return None
        process, self.process = self.process, None
        (process.kill if kill else process.terminate)()
        return process.wait(wait.PATIENCE)


class Crowd:
    """All that a test has started."""

    def __init__(self, directory):
        self.directory, self.members = directory, []

    def add(self, command, netns=None):
        path = self.directory / f"background-{len(self.members)}"
        self.members.append(Background(path, command, netns))
        return self.members[-1]

    def close(self):
        for member in reversed(self.members):
            member.stop(kill=True)
        for member in self.members:
            assert not SANITIZER_REPORT.search(member.remarks.read_text())
