import pytest


@pytest.fixture(autouse=True)
def in_an_empty_home(tmp_path, monkeypatch):
    """So that scripts write nowhere else, and no .spiceinit is found."""
    from integrators._compile.cache import cache_folder

    monkeypatch.setenv("COSIM_KERNEL_CACHE", str(cache_folder()))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    for name in ("SPICE_USERINIT_DIR", "COSIM_ENGINE", "COSIM_FLAGS"):
        monkeypatch.delenv(name, raising=False)
