"""Hand the metadata in settings.ini to setuptools, and put the lessons in the wheel."""

from configparser import ConfigParser
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithLessons(build_py):
    """The lessons have one source, in nbs/workshop, so the package gets them only when built."""

    def run(self) -> None:
        super().run()
        source, target = Path("nbs/workshop"), Path(self.build_lib, "tsmc_nb/assets/workshop")
        self.mkpath(str(target))
        for path in [*source.glob("0*.ipynb"), source / "instructor.md"]:
            self.copy_file(str(path), str(target / path.name))


parser = ConfigParser(interpolation=None)
parser.read_string(Path(__file__).with_name("settings.ini").read_text(encoding="utf-8"))
settings = parser["DEFAULT"]

setup(
    cmdclass={"build_py": BuildWithLessons},
    version=settings["version"],
    description=settings["description"],
    author=settings["author"],
    python_requires=f">={settings['min_python']}",
    install_requires=settings["requirements"].split(),
    extras_require={
        key.removesuffix("_requirements"): value.split()
        for key, value in settings.items()
        if key.endswith("_requirements")
    },
    entry_points={
        "console_scripts": settings["console_scripts"].split(),
        "nbdev": ["tsmc_nb=tsmc_nb._modidx:d"],
    },
)
