"""A Debian root that has only Python, made of this machine's own packages."""

import subprocess
from pathlib import Path

#: Besides what every Debian has, which is marked essential or required.
PYTHON = "python3-venv"
_MANUALS = ("/usr/share/doc/", "/usr/share/man/", "/usr/share/locale/", "/usr/share/info/")


def _output(*words, **options):
    return subprocess.run(words, check=True, capture_output=True, text=True, **options).stdout


def _packages():
    fields = "${db:Status-Status}|${Package}|${Essential}|${Priority}|${Pre-Depends},${Depends}\n"
    rows = [line.split("|", 4) for line in _output("dpkg-query", "-Wf", fields).splitlines()]
    needs = {name: rest for status, name, _, _, rest in rows if status == "installed"}
    wanted = [PYTHON] + [row[1] for row in rows if row[2] == "yes" or row[3] == "required"]
    found = set()
    while wanted:
        if (name := wanted.pop()) in needs and name not in found:
            found.add(name)
            for choices in filter(None, needs[name].split(",")):
                names = [one.split()[0].split(":")[0] for one in choices.split("|")]
                wanted += [one for one in names if one in needs][:1]
    return sorted(found)


def make_root(root):
    for name in ("bin", "lib", "lib64", "sbin"):
        (root / "usr" / name).mkdir(parents=True)
        (root / name).symlink_to(f"usr/{name}")
    for name in ("dev", "proc", "tmp", "work"):
        (root / name).mkdir()
    paths = map(Path, _output("dpkg", "--listfiles", *_packages()).splitlines())
    files = {
        str(path.parent.resolve() / path.name)
        for path in paths
        if path.is_absolute() and (path.is_file() or path.is_symlink()) and len(path.parts) > 2
    }
    listing = "\n".join(name for name in sorted(files) if not name.startswith(_MANUALS))
    _output("xargs", "-d", "\n", "cp", "-a", "--parents", "-t", root, input=listing, cwd="/")


def run_in(root, script, environment):
    """Runs a shell script in the root's folder /work, with no network, and gives its output."""
    enter = 'mount --rbind /dev "$0/dev" && mount -t proc proc "$0/proc" && exec chroot "$0" "$@"'
    command = ["unshare", "--mount", "--net", "sh", "-c", enter, root]
    done = subprocess.run(
        [*command, "/bin/bash", "-ec", f"cd /work\n{script}"],
        env={"PATH": "/usr/sbin:/usr/bin", "HOME": "/work", **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
