"""Any text gives a program or a fault, never a traceback; and layout changes no meaning."""

import random
from contextlib import suppress

from hypothesis import given
from hypothesis import strategies as st

from bvarlang.common.errors import BvarError

STATEMENTS = """
var y $y$ ( long_name = 'a;b' ) , p ; parameters a ; varobs y p ;
model ( linear ) ; [ name = 'end;' ] y = a * y ( -1 ) ; end ;
estimation ( datafile = a/b.csv , optim = ( 'x' , 1 ) , nobs = [ 1 : 3 ] ) y ;
bvar_data ; x = 100 * log ( 'G P' ( -4 ) ) ^ 2 - dummy ( 2020Q1 : 2020Q3 ) ; end ;
bvar_sign_restrictions ; y ( 1 : 4 ) , m , + ; p ( inf ) , m , [ 0 , inf ] ; end ;
bvar_data ; x = only ( quarterly ( a , sum ) , 1991M1 : end ) * omit ( season ( 2 ) , 5 , 7 : 9 ) ; end ;
bvar_derived ; g = cumsum ( y - y ( -4 ) ) ; end ;
bvar_steady_state ; y , [ 1 , 2 ] ; y , d , [ -1 , 2 ] ; end ;
bvar_exclusions ; ( y , p ) , ( a b ) ; y , all ; end ;
bvar_sign_restrictions ; ( y ( 1 ) - 2 ^ 2 * y ) / - p , m , + ; coeff ( inf ) / coeff ( y ) , m , 0 ; end ;
bvar_sign_restrictions ; share ( y , 1 : 8 ) , m , [ 0 , 1 ] ; correlation ( 'z' ) , m , - ; end ;
bvar_sign_restrictions ; cycles ( y , 6 , 32 ) , m , max_share ; end ;
var y ( observed_as = 'sum' ) ; bvar_compare ( nograph ) a , 'b' c ;
bvar_narrative_restrictions ; m , 1979M10 , negligible ( y ) ; end ;
bvar_instruments ; m , y , z ; end ;
conditional_forecast_paths ; var y ; periods 1 : 2 , 3 ; values 1 / 4 , -1 ; end ;
bvar_forecast ( first_obs = 1984Q1 , x = -1 / 4 ^ 2 , y = ( a , b ) , nograph ) 4 y ;
bvar_irf ( 4 , 'Cholesky' ) ;
"""
MATLAB = "a = 1 ; \n for i = [ 1 2 ] \n disp ( x' ) ; bvar_density i ; \n end \n verbatim ; x \n end ; \n"
MACROS = """@#define v = [ i ^ 2 for i in 1 : 2 : 5 when mod ( i , 2 ) != 0 ]
 @#define f ( x ) = (string) x + "a"
 @#for ( a , b ) in v * ( v | [ 0 ] ) when ! ( a in v [ 1 : 2 ] ) \n @#if a > b && defined ( v )
 @{ f ( normcdf ( a , b , 0 ) / - round ( gamma ( b ) ) ) } \n @#else \n @{ sum ( v - v ) } \n @#endif
 @#endfor \n @#echomacrovars v f \n"""
STRAY = [
    *"'\"()[]{}%$#@\\\n\0.é‘“\u200b²٣",
    "/*",
    "*/",
    "...",
    "\n%{\n",
    "\n%}\n",
    "1e999",
    "nan",
    "@#include",
    "bvar",
]


def words(text):
    return [word for word in text.replace("\n", " \n ").split(" ") if word]


def mutated(text, generator):
    parts = words(text)
    pool = parts + STRAY
    for _ in range(generator.randint(1, 4)):
        at = generator.randrange(len(parts))
        parts[at : at + generator.randint(0, 1)] = generator.choices(pool, k=generator.randint(0, 2))
    return "".join(part + generator.choice([" "] * 9 + [""]) for part in parts)


def survives(parse, text):
    with suppress(BvarError):
        program = parse.program(text)
        for item in (*program.statements, *program.faults):
            assert item.position.line <= len(text.replace("\r", "\n").split("\n"))
            assert 1 <= item.position.column <= len(item.position.text) + 1
        for fault in program.faults:
            assert str(fault) and fault.remedy


def test_damaged_files(parse):
    generator = random.Random(1)
    samples = [*STATEMENTS.strip().split("\n"), MATLAB, MACROS, MACROS]
    for sample in samples:
        assert not parse.program(sample).faults
    for _ in range(3000):
        survives(parse, mutated(generator.choice(samples), generator))


@given(
    st.lists(st.sampled_from(words(STATEMENTS + MATLAB + MACROS) + STRAY) | st.text(max_size=3), max_size=12)
)
def test_any_text(parse, parts):
    survives(parse, " ".join(parts))


def test_blanks_and_comments_change_nothing(parse):
    generator = random.Random(2)
    gaps = [" ", "\t", "\n", "\u00a0", " \u200b", " /* ; end; ' */ ", " // it's;\n", " % (\n"]
    parts = STATEMENTS.replace("'G P'", "'G'").split()
    expected = parse.statements(" ".join(parts))
    for _ in range(60):
        text = "".join(part + generator.choice(gaps) for part in parts)
        assert parse.statements(text) == expected, text


def test_no_dropped_word_hides_a_command_in_silence(parse):
    parts = words(STATEMENTS + MATLAB)
    for dropped in range(len(parts)):
        text = " ".join(parts[:dropped] + parts[dropped + 1 : dropped + 12]) + "\nbvar_evaluate 4;"
        assert parse.kinds(text)[-1] == "bvar_evaluate", text
