"""Extracted wires and logic, large enough for the reduction to act. Each is a stage, as in `features`."""

from itertools import pairwise, product


def _wire(nodes, ohms="<5..40>", farads="<1e-16..8e-16>"):
    return [f"r{b} {a} {b} {ohms}; c{b} {b} 0 {farads}" for a, b in pairwise(nodes)]


def tree(random):
    nodes = [f"w{k}_$n" for k in range(random.randint(150, 300))]
    lines = [f"rd$n $a {nodes[0]} <1e2..1e3>; ro$n {nodes[-1]} $out 20"]
    for k in range(1, len(nodes)):
        lines += _wire([nodes[max(k - random.choice((1, 1, 1, 2, 9)), 0)], nodes[k]], farads="<2e-16..2e-15>")
    return ";".join(lines)


def mesh(random):
    """A supply grid with a drain in the middle and a diode at the far corner."""
    side = random.randint(12, 18)
    last, middle = f"w{side - 1}_{side - 1}_$n", f"w{side // 2}_{side // 2}_$n"
    lines = [f"rd$n $a w0_0_$n <50..300>; ro$n {last} $out 20; g$n {middle} 0 $b 0 <1e-4..4e-4>"]
    lines.append(f"d$n 0 {last} mod$n; .model mod$n d cjo=5e-14")
    for i, j in product(range(side), repeat=2):
        here = f"w{i}_{j}_$n"
        lines.append(f"c{here} {here} 0 <1e-15..5e-15>")
        lines += [f"ra{here} {here} w{i + 1}_{j}_$n <20..200>"] * (i + 1 < side)
        lines += [f"rb{here} {here} w{i}_{j + 1}_$n <20..200>"] * (j + 1 < side)
    return ";".join(lines)


def bus(random):
    """A victim between two aggressors."""
    length = random.randint(40, 70)
    tracks = [[f"w{track}_{k}_$n" for k in range(length)] for track in range(3)]
    lines = [f"ro$n {tracks[1][-1]} $out 20"]
    for driver, track in zip(("$a", "vdd", "$b"), tracks, strict=True):
        lines += [f"rd{track[0]} {driver} {track[0]} <3e2..2e3>", *_wire(track)]
    for left, right in pairwise(tracks):
        lines += [f"cc{a} {a} {b} <3e-16..2e-15>" for a, b in zip(left, right, strict=True)]
    return ";".join(lines)


def line(random):
    """A lossy line in sections, driven through about its impedance."""
    nodes = [f"w{k}_$n" for k in range(random.randint(50, 80))]
    lines = [f"rd$n $a {nodes[0]} <80..200>; ro$n {nodes[-1]} $out 20"]
    for a, b in pairwise(nodes):
        lines.append(f"r{b} {a} m{b} <.5..2>; l{b} m{b} {b} <8e-11..1.2e-10>; c{b} {b} 0 <8e-15..1.2e-14>")
    return ";".join(lines)


def logic(random):
    """Three ranks of inverters and NANDs, with a wire behind each. Resistors keep their gain low."""
    lines, inputs = [], ["$a", "$b"]
    for rank, width in enumerate((5, 6, 5)):
        ends = []
        for k in range(width):
            wire = [f"w{rank}_{k}_{point}_$n" for point in range(random.randint(6, 10))]
            gate, (first, second), y = wire[0], random.sample(inputs, 2), wire[0]
            lines.append(f"mp{gate} {y} {first} vdd vdd p$n $line; rl{gate} {wire[-1]} half <4e3..9e3>")
            if random.random() < 0.3:
                lines.append(f"mq{gate} {y} {second} vdd vdd p$n $line; mm{gate} s{y} {second} 0 0 n$n $line")
                lines.append(f"mn{gate} {y} {first} s{y} 0 n$n $line; rs{gate} s{y} 0 1e6")
            else:
                lines.append(f"mn{gate} {y} {first} 0 0 n$n $line")
            lines += _wire(wire)
            ends.append(wire[-1])
        lines += [f"cc{a} {a} {b} <1e-16..8e-16>" for a, b in pairwise(ends)]
        inputs = ends
    return ";".join([*lines, f"ro$n {inputs[0]} $out 20; vhalf half 0 .9"])
