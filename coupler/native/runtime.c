/* Starts Python, and guards each call into it.
 *
 * source.py puts the BUILD_ constants before this text, and after it one GUARDED function for each of the header's.
 * cffi supplies Python.h and cffi_start_python.
 */
#include <dlfcn.h>
#include <fenv.h>
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

#include "cism_bmi.h"

#define MESSAGE_SIZE 4096

static _Thread_local char last_error[MESSAGE_SIZE];
static char start_error[MESSAGE_SIZE];
static int has_tried_to_start;
/* netCDF is not thread-safe, and Python's own lock is released inside it. */
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

const char *cism_bmi_last_error(void) { return last_error; }

int cism_bmi_fail(const char *message)
{
    if (message != last_error)
        snprintf(last_error, sizeof last_error, "%s", message ? message : "");
    return CISM_BMI_FAILURE;
}

static void cannot_start(const char *reason)
{
    snprintf(start_error, sizeof start_error,
             "%s: cism-py cannot start in this Python (%s). Restore it, or run `cism-py build-library` again.",
             BUILD_EXECUTABLE, reason);
}

/* As the Python that built the library, whatever PATH, PYTHONHOME and PYTHONPATH now say.
 * The isolated settings leave the host's signal handlers, locale and C streams alone. */
static PyStatus initialize_as_built(void)
{
    PyPreConfig early;
    PyPreConfig_InitIsolatedConfig(&early);
    early.utf8_mode = 1;
    PyStatus status = Py_PreInitialize(&early);
    if (PyStatus_Exception(status))
        return status;

    PyConfig config;
    PyConfig_InitIsolatedConfig(&config);
    config.isolated = 0;
    config.user_site_directory = BUILD_USER_SITE;
    config.buffered_stdio = 0; /* Python is never shut down, so nothing would flush them. */
    config.module_search_paths_set = 1;
    status = PyConfig_SetBytesString(&config, &config.executable, BUILD_EXECUTABLE);
    for (const char *const *folder = BUILD_PATH; *folder && !PyStatus_Exception(status); folder++) {
        wchar_t *wide = Py_DecodeLocale(*folder, NULL);
        status = wide ? PyWideStringList_Append(&config.module_search_paths, wide) : PyStatus_NoMemory();
        PyMem_RawFree(wide);
    }
    if (!PyStatus_Exception(status))
        status = Py_InitializeFromConfig(&config);
    PyConfig_Clear(&config);
    return status;
}

/* cffi would print a traceback. */
static int can_import(const char *name)
{
    PyGILState_STATE lock = PyGILState_Ensure();
    PyObject *module = PyImport_ImportModule(name);
    if (!module) {
        char reason[256];
        snprintf(reason, sizeof reason, "%s cannot be imported", name);
        cannot_start(reason);
        PyErr_Clear();
    }
    Py_XDECREF(module);
    PyGILState_Release(lock);
    return module != NULL;
}

/* Most hosts link a netCDF and an HDF5, and the netCDF4 wheel brings its own. Unless the wheel's libraries look to
 * each other first, they call a mixture of both versions and crash. A failed import is reported by can_import. */
static void keep_netcdf_apart(void)
{
#ifdef RTLD_DEEPBIND
    if (!dlsym(RTLD_DEFAULT, "nc_open") && !dlsym(RTLD_DEFAULT, "H5open"))
        return;
    PyGILState_STATE lock = PyGILState_Ensure();
    PyRun_SimpleString("import contextlib, os, sys\n"
                       "flags = sys.getdlopenflags()\n"
                       "with contextlib.suppress(Exception):\n"
                       "    import cftime, numpy\n"
                       "    sys.setdlopenflags(flags | os.RTLD_DEEPBIND)\n"
                       "    import netCDF4\n"
                       "sys.setdlopenflags(flags)\n");
    PyGILState_Release(lock);
#endif
}

static void start_python(void)
{
    if (!Py_IsInitialized()) {
        if (access(BUILD_EXECUTABLE, F_OK) != 0) {
            cannot_start("it is gone");
            return;
        }
        /* Extension modules need libpython's symbols, which a host that loads us with dlopen would hide. */
        dlopen(BUILD_LIBPYTHON, RTLD_NOW | RTLD_GLOBAL);
        PyStatus status = initialize_as_built();
        if (PyStatus_Exception(status)) {
            cannot_start(status.err_msg ? status.err_msg : "it exited");
            return;
        }
        PyEval_SaveThread();
    }
    keep_netcdf_apart();
    if (can_import("_cffi_backend") && can_import("coupler.native.interface") && cffi_start_python() != 0)
        cannot_start("cffi failed");
}

/* Kernels compute on NaN and inf in masked lanes, and need IEEE rounding and subnormals to give the same bits. */
static int enter(fenv_t *host)
{
    fegetenv(host);
    fesetenv(FE_DFL_ENV);
    pthread_mutex_lock(&turn);
    if (!has_tried_to_start) {
        has_tried_to_start = 1;
        start_python();
    }
    if (start_error[0])
        cism_bmi_fail(start_error);
    return !start_error[0];
}

static int leave(const fenv_t *host, int succeeded)
{
    pthread_mutex_unlock(&turn);
    fesetenv(host);
    return succeeded ? CISM_BMI_SUCCESS : CISM_BMI_FAILURE;
}

/* Python returns 1 for success, because cffi returns 0 when it cannot make a call. */
#define GUARDED(call) \
    fenv_t host;      \
    return leave(&host, enter(&host) && call)
