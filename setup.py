"""What setup.cfg cannot say: the two files that make `import pyNN.vlsi` work."""

from pathlib import Path

from setuptools import Command, Distribution, find_packages, setup

# The .pth file installs the finder when Python starts, also for an editable install. The module
# inside PyNN's folder serves a process that was already running, such as a notebook's kernel.
ALIAS_FILES = {
    "pynn_vlsi.pth": "import _pynn_vlsi_alias\n",
    "pyNN/vlsi.py": (
        '"""Another name of pyNN_vlsi."""\n\nimport sys\n\n'
        "import _pynn_vlsi_alias\nimport pyNN_vlsi\n\nsys.modules[__name__] = pyNN_vlsi\n"
    ),
}


class InstallAlias(Command):
    """Takes the place of install_data, the one step that both kinds of wheel run unchanged."""

    user_options: list[tuple[str, str, str]] = []  # noqa: RUF012

    def initialize_options(self) -> None:
        self.install_dir = ""

    def finalize_options(self) -> None:
        self.install_dir = self.get_finalized_command("install").install_data

    def run(self) -> None:
        # `install_dir` is NAME.data/data in the wheel, whose root goes to site-packages.
        for name, text in ALIAS_FILES.items():
            path = Path(self.install_dir).parents[1] / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    def get_outputs(self) -> list[str]:
        return []

    get_inputs = get_outputs


class WithAlias(Distribution):
    """Asks for install_data, which an ordinary and an editable build do under different names."""

    def has_data_files(self) -> bool:
        return True

    has_data = has_data_files


setup(
    packages=[*find_packages(include=["pyNN_vlsi*"]), "pyNN_vlsi.calibration_data"],
    package_dir={"pyNN_vlsi.calibration_data": "calibration_data"},
    distclass=WithAlias,
    cmdclass={"install_data": InstallAlias},
)
