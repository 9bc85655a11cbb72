"""The function `compile_kernels`."""

from orbench.experiment.preparation import CountCallback, unwatched
from orbench.experiment.stored.machine import cores
from orbench.model.errors import InputError


def compile_kernels(jobs: int | None = None) -> int:
    """Compile every kernel now, so that no later call waits for the compiler.

    This function does the same as the command `orbench compile`. It suits the building of a
    container's image, or the start of a service. The kernels are kept on disk.

    Parameters
    ----------
    jobs : int, optional
        The number of cores to use. The default is all the cores that this process may use.

    Returns
    -------
    int
        The number of kernels that were missing.

    Raises
    ------
    OrbenchError
        If kernels are missing, and no folder for them can be written.

    Examples
    --------
    >>> import orbench
    >>> orbench.compile_kernels()  # doctest: +SKIP
    49
    """
    return compile_missing(jobs, unwatched)


def compile_missing(jobs: int | None, progress: CountCallback) -> int:
    from orbench.algorithms.runtime import compiling

    if jobs is not None and jobs < 1:
        raise InputError(f"the number of jobs must be 1 or more, not {jobs}")
    if names := compiling.missing(compiling.modules_with_kernels()):
        if compiling.can_keep(names):
            compiling.compile_all(names, jobs or cores(), progress)
        if compiling.missing(names):
            raise InputError("the kernels cannot be kept; set NUMBA_CACHE_DIR to a writable folder")
    return len(names)
