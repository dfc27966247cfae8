"""ngspice's commands, sorted by what becomes of them here."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


FLOW = _words("if else end foreach while dowhile repeat break continue label goto")
NATIVE = _words(
    """op dc ac tran run reset mc_source save delete option options optran alter altermod alterparam remcirc
    set setcs unset shift strcmp strstr strslice setseed quit exit
    let unlet compose define .func undefine deftype settype setscale setplot destroy remzerovec linearize fft
    cutout fourier load meas print echo wrdata write show display plot iplot rusage acct version
    listing status"""
)
# These start a program, or load one into the simulator.
REFUSED = _words(
    """shell edit gnuplot pyplot xgraph aspice rspice codemodel osdi use bug bltplot
    help newhelp oldhelp tutorial"""
)
REFUSED_VARIABLES = _words("unixcom csep hcopydev lprps lprplot5")
# ngspice has these, and they cannot run other commands.
FOREIGN = _words(
    """noise pz tf sens disto sp pss psd spec cross reshape transpose diff
    stop trace step resume where state showmod devhelp inventory dump mdump mrdump cdump wrnodev wrs2p
    hardcopy asciiplot eprint eprvcd edisplay esave snsave snload setcirc removecirc sysinfo
    cd getcwd fopen fread fclose history jobs rehash unalias sndprint sndparam check_ifparm"""
)
# ngspice moves these out of the script and into the circuit.
NETLIST_CARDS = (".param", ".opt")


def is_command(line: str) -> bool:
    """Whether it starts with a word that ngspice knows."""
    word = "".join(line.lower().split()[:1]).removeprefix("pre_")
    return any(word in names for names in (NATIVE, FLOW, FOREIGN, REFUSED))
