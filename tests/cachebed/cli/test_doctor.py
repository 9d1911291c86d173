import pytest

from cachebed.backends.emulator.host import machine

OLD_WSL = "5.15.167.4-microsoft-standard-WSL2"
UBUNTU, DEBIAN = "kernel/apparmor_restrict_unprivileged_userns", "kernel/unprivileged_userns_clone"


@pytest.fixture
def diagnose(monkeypatch, tmp_path):
    """Return what `doctor` says of a machine with some files, on which commands that hold a word fail."""

    def diagnosed(files, release="6.8.0", fails="unshare", lacks=()):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)
        monkeypatch.setattr(machine, "_ROOT", tmp_path)
        monkeypatch.setattr(machine.platform, "release", lambda: release)
        monkeypatch.setattr(machine, "_has", lambda program: program not in lacks)
        monkeypatch.setattr(machine, "_failure", lambda command: "refused" if fails in " ".join(command) else "")
        for cached in ("checks", "namespaces"):
            monkeypatch.setattr(machine, cached, getattr(machine, cached).__wrapped__)
        return machine.obstacles()

    return diagnosed


def test_no_remedy_hides_another(diagnose):
    files = {".dockerenv": "", f"proc/sys/{UBUNTU}": "1\n", f"proc/sys/{DEBIAN}": "0\n"}
    said = diagnose(files, OLD_WSL, lacks=["mnexec"])
    for remedy in ("mininet", "--privileged", "unprivileged_userns=0", "userns_clone=1", "wsl --update"):
        assert remedy in said


def test_ubuntu_gets_its_own_remedy_alone(diagnose):
    said = diagnose({f"proc/sys/{UBUNTU}": "1\n", f"proc/sys/{DEBIAN}": "1\n"})
    assert said.endswith("To mend it: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0")


@pytest.mark.parametrize(("release", "old"), [(OLD_WSL, True), ("6.6.87.2-microsoft-standard-WSL2", False)])
def test_only_an_old_wsl_kernel_needs_more_than_modprobe(diagnose, release, old):
    said = diagnose({}, release, fails="tbf")
    assert ("wsl --update" in said, "modprobe" in said) == (old, True)
