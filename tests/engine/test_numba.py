"""The private parts of Numba that we rely on, by name."""

import inspect
import pkgutil

import numba
import pytest
from numba import types
from numba.core.ccallback import CFunc

from pyNN_vlsi.engine.jit import bare_kernel


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("caching:FunctionCache.__init__", "self py_func"),
        ("caching:FunctionCache.load_overload", "self sig target_context"),
        ("caching:FunctionCache.save_overload", "self sig data"),
        ("caching:CompileResultCacheImpl.get_filename_base", "self fullname abiflags"),
        ("caching:IndexDataCacheFile.__init__", "self cache_path filename_base source_stamp"),
        ("caching:IndexDataCacheFile._open_for_write", "self filepath"),
        ("caching:IndexDataCacheFile._load_index", "self"),
        ("caching:IndexDataCacheFile._load_data", "self name"),
        ("caching:NullCache.load_overload", "self sig target_context"),
        ("ccallback:CFunc.__init__", "self pyfunc sig locals options"),
        ("ccallback:CFunc.compile", "self"),
        ("cgutils:get_or_insert_function", "module fnty name"),
        ("compiler_lock:global_compiler_lock.acquire", ""),
        ("base:BaseContext.make_array", "self typ"),
        ("codegen:CPUCodegen.magic_tuple", "self"),
    ],
)
def test_a_function_takes_the_arguments_that_we_give(name, parameters):
    found = list(inspect.signature(pkgutil.resolve_name(f"numba.core.{name}")).parameters)
    assert found[: len(parameters.split())] == parameters.split()


def test_a_locator_has_three_duties():
    assert numba.core.caching._CacheLocator.__abstractmethods__ == {
        "get_cache_path",
        "get_source_stamp",
        "get_disambiguator",
    }


def test_compiled_functions_keep_their_cache_in_an_attribute():
    for compiled in numba.njit(lambda: 0), CFunc(lambda: 0, ((), types.int64), {}, {}):
        assert isinstance(compiled._cache, numba.core.caching.NullCache)
    assert numba.core.caching.FunctionCache._impl_class is numba.core.caching.CompileResultCacheImpl


def test_a_record_names_its_own_symbol():
    assert isinstance(types.Record.mangling_args, property)


def test_the_processor_is_known():
    assert len(numba.core.registry.cpu_target.target_context.codegen().magic_tuple()) == 3


def test_nrt_can_be_switched_off():
    with pytest.raises(Exception, match="NRT"):
        bare_kernel(lambda: len([1, 2]))()
