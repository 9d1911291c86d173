"""What emulation needs of this machine, and the command that mends what is missing."""

import os
import platform
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import gettempdir

from cachebed.backends.emulator.gateways import sockets
from cachebed.runs.experiment import Experiment
from cachebed_base.errors import InputError
from dataplane.codec import ethernet
from dataplane.coding.gf256 import isal_kernel

MAX_ROUTERS = 300

_PROGRAMS = {
    "unshare": "util-linux",
    "mount": "mount",
    "ip": "iproute2",
    "tc": "iproute2",
    "mnexec": "mininet",
    "ovs-vswitchd": "openvswitch-switch",
    "ovsdb-server": "openvswitch-switch",
    "ovsdb-tool": "openvswitch-switch",
    "ovs-vsctl": "openvswitch-switch",
}
_USER_NAMESPACE_SWITCHES = {
    "kernel.apparmor_restrict_unprivileged_userns": ("1", "0"),
    "kernel.unprivileged_userns_clone": ("0", "1"),
    "user.max_user_namespaces": ("0", "15000"),
}
"""The value that forbids, and one that allows."""
_ROOT = Path("/")
_UPDATE_WSL = "in Windows, run 'wsl --update' and then 'wsl --shutdown', for WSL 2 with kernel 6.6 or newer"
_KERNEL_PROBES = {
    "veth": "ip link add name one type veth peer name two",
    "sch_tbf": "tc qdisc add dev one root tbf rate 1mbit burst 2000 limit 2000",
    "sch_ingress": "tc qdisc add dev one clsact",
    "cls_bpf": "tc filter add dev one egress bpf da bytecode '1,6 0 0 0'",
    "cls_u32 act_mirred": "tc filter add dev one ingress u32 match u32 0 0 action mirred egress mirror dev two",
}


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str = ""
    remedy: str = ""
    required: bool = True


def environment() -> dict[str, str]:
    """Return the environment of the testbed's processes."""
    variables = dict(os.environ)
    variables["PATH"] = os.pathsep.join([variables.get("PATH", os.defpath), "/usr/local/sbin", "/usr/sbin", "/sbin"])
    variables |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
    root = Path(__file__).resolve().parents[4]
    if (root / "setup.py").exists():  # A checkout, which need not be installed.
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, [str(root), variables.get("PYTHONPATH")]))
    return variables


@cache
def namespaces() -> tuple[str, ...]:
    """Return the command that runs another in new namespaces, where nothing outlives it."""
    own = ("unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child")
    if os.geteuid() == 0 and not _failure([*own, "true"]):
        return own
    return (*own, "--user", "--map-root-user")


def namespaces_for_a_shell() -> tuple[str, ...]:
    """Like `namespaces`. But tcpdump, if it is root, insists on changing its user, which a user namespace forbids.

    So in there we stay an ordinary user, with root's capabilities. An old unshare cannot do that.
    """
    if "--map-root-user" not in namespaces():
        return namespaces()
    ids = (f"--map-user={os.geteuid() or 1}", f"--map-group={os.getegid() or 1}", "--keep-caps")
    command = (*(word for word in namespaces() if word != "--map-root-user"), *ids)
    return namespaces() if _failure([*command, "mount", "-t", "tmpfs", "tmpfs", gettempdir()]) else command


@cache
def checks() -> tuple[Check, ...]:
    """Try what a run will do, as far as what is installed allows."""
    if sys.platform != "linux":
        return (Check("Linux", False, f"this is {sys.platform}", "Use a Linux virtual machine."),)
    found = [_programs(), _python_packages()]
    if _has("unshare"):
        found.append(_namespaces())
    if found[-1].name == "Namespaces" and found[-1].ok and _has("ip") and _has("tc"):
        found.append(_kernel())
    elif _is_old_wsl():  # It cannot be tried yet, and is known to fail.
        found.append(Check("Kernel", False, f"WSL's kernel {platform.release()} lacks tc's modules", _UPDATE_WSL))
    isal = isal_kernel() is not None
    detail = "" if isal else "coding runs on numpy, with the same results but more slowly"
    return (*found, Check("ISA-L", isal, detail, "" if isal else _apt("libisal2"), required=False))


def obstacles() -> str:
    """Return what keeps this machine from emulating, with the remedies; empty if nothing does."""
    return "\n".join(
        f"{check.name}: {check.detail}. To mend it: {check.remedy}"
        for check in checks()
        if check.required and not check.ok
    )


def require_emulation(experiment: Experiment) -> None:
    """Raise `InputError` if this machine, or the emulator, cannot run the experiment."""
    if experiment.catalogue.whole:
        raise InputError(
            "catalogue.granularity: object is for the simulator, as real links carry chunks. Use --backend sim."
        )
    network = experiment.network
    for count, most, what in (
        (len(network.names), MAX_ROUTERS, "routers"),
        (len(experiment.catalogue.origin_sets), ethernet.MAX_HOMES, "different sets of origins"),
    ):
        if count > most:
            raise InputError(f"the scenario has {count} {what}, and the emulator takes {most}. Use --backend sim.")
    sockets.require_free(experiment)
    if lacking := obstacles():
        raise InputError(f"this machine cannot emulate.\n{lacking}\nThe simulator needs none of this: --backend sim.")


def _apt(packages: str) -> str:
    return f"{'sudo ' if os.geteuid() else ''}apt-get install --no-install-recommends {packages}"


def _failure(command: list[str]) -> str:
    """Run a command, and return its complaint; empty if it succeeds."""
    try:
        done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=30, check=False)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return "" if done.returncode == 0 else " ".join((done.stdout + " " + done.stderr).split()) or "it failed"


def _has(program: str) -> bool:
    return shutil.which(program, path=environment()["PATH"]) is not None


def _in_container() -> bool:
    return any((_ROOT / mark).exists() for mark in (".dockerenv", "run/.containerenv"))


def _is_old_wsl() -> bool:
    release = platform.release()
    return "microsoft" in release.lower() and tuple(map(int, re.findall(r"\d+", release)[:2])) < (6, 6)


def _programs() -> Check:
    missing = [program for program in _PROGRAMS if not _has(program)]
    if not missing:
        return Check("Programs", True, "Mininet, Open vSwitch, iproute2")
    packages = " ".join(dict.fromkeys(_PROGRAMS[program] for program in missing))
    return Check("Programs", False, f"{', '.join(missing)} not found", _apt(packages))


def _python_packages() -> Check:
    missing = " ".join(name.replace("_", "-") for name in ("mininet", "os_ken") if find_spec(name) is None)
    if not missing:
        return Check("Python packages", True, "mininet, os-ken")
    return Check("Python packages", False, f"{missing} not installed", f"{sys.executable} -m pip install {missing}")


def _namespaces() -> Check:
    """Several things may forbid them at once, and the kernel's complaint does not say which."""
    complaint = _failure([*namespaces(), *(("ip", "link", "set", "lo", "up") if _has("ip") else ("true",))])
    if not complaint:
        return Check("Namespaces", True, "without privileges" if "--user" in namespaces() else "as root")
    remedies = []
    if _in_container():
        remedies.append("start the container with --privileged, as in 'docker run --privileged'")
    for key, (forbids, allows) in _USER_NAMESPACE_SWITCHES.items():
        switch = _ROOT.joinpath("proc/sys", *key.split("."))
        if switch.exists() and switch.read_text().strip() == forbids:
            remedies.append(f"{'on the host, ' if _in_container() else ''}sudo sysctl -w {key}={allows}")
    remedy = "; and ".join(remedies) or "run as root; in a container, start it with 'docker run --privileged'"
    return Check("Namespaces", False, complaint, remedy)


def _kernel() -> Check:
    script = "\n".join(f"{command} || {{ echo '[{modules}]'; exit 1; }}" for modules, command in _KERNEL_PROBES.items())
    if not (complaint := _failure([*namespaces(), "sh", "-c", script])):
        return Check("Kernel", True, "veth, tbf, BPF filters, mirroring")
    load = f"{'on the host, ' if _in_container() else ''}sudo modprobe -a {' '.join(_KERNEL_PROBES)}"
    return Check("Kernel", False, complaint, f"{_UPDATE_WSL}; then, if need be, {load}" if _is_old_wsl() else load)
