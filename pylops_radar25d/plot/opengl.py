"""Find out whether VTK can render, without being killed by the attempt."""

import os
import subprocess
import sys
from functools import cache

__all__ = ["has_display", "require_opengl"]

# With no OpenGL, VTK still claims to support it, and then ends the process at the first
# picture. So a child process draws one first.
_TRIAL = """
import vtkmodules.vtkRenderingOpenGL2
from vtkmodules.vtkRenderingCore import vtkRenderer, vtkRenderWindow

window = vtkRenderWindow()
window.SetOffScreenRendering(True)
window.SetSize(8, 8)
window.AddRenderer(vtkRenderer())
window.Render()
if "OpenGL version string" in window.ReportCapabilities():
    print("rendered by", window.GetClassName())
"""
_WINDOWLESS = "vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow"
_ADVICE = """\
3D pictures need OpenGL, and VTK could not start it. No display or graphics card is \
needed; install Mesa's software renderer.
  Debian, Ubuntu: apt-get install libegl1 libegl-mesa0 libgl1 libgl1-mesa-dri
  Fedora, RHEL:   dnf install mesa-libEGL mesa-libGL mesa-dri-drivers
On other systems, update the graphics driver. Without OpenGL, \
field.to_pyvista().save("field.vtr") still writes a file for ParaView."""


def require_opengl() -> None:
    """Raise a RuntimeError that says what to install, if VTK cannot render."""
    _window_class()


def has_display() -> bool:
    """Whether VTK can open a window on a screen."""
    return _window_class() not in _WINDOWLESS


@cache
def _window_class() -> str:
    """The kind of window that VTK renders in. A failure is not cached."""
    trial = subprocess.run(
        [sys.executable, "-c", _TRIAL],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
    )
    _, rendered, name = trial.stdout.partition("rendered by")
    if not rendered:
        error = RuntimeError(_ADVICE)
        if "Traceback" in trial.stderr:
            error.add_note(f"The trial ended in {trial.stderr.splitlines()[-1]}")
        raise error
    return name.split()[0]
