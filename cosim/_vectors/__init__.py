"""What ngspice does with vectors, and the layouts in which it prints and writes them."""

from cosim._vectors.functions import FUNCTIONS, functions_in_degrees, random_functions
from cosim._vectors.harmonics import harmonics
from cosim._vectors.listings import operating_point_text, show_text, wrdata_text
from cosim._vectors.measurements import Measurement, measure, measure_cards, measurements_text
from cosim._vectors.names import raw_name, waveforms_of
from cosim._vectors.printing import listing_text, print_text
from cosim._vectors.raw_files import read_plots, write_plot
from cosim._vectors.spectra import at_print_steps, cut_out, linearized, spectrum
from cosim._waveforms.plotting import draw_plots

__all__ = [
    "FUNCTIONS",
    "Measurement",
    "at_print_steps",
    "cut_out",
    "draw_plots",
    "functions_in_degrees",
    "harmonics",
    "linearized",
    "listing_text",
    "measure",
    "measure_cards",
    "measurements_text",
    "operating_point_text",
    "print_text",
    "random_functions",
    "raw_name",
    "read_plots",
    "show_text",
    "spectrum",
    "waveforms_of",
    "wrdata_text",
    "write_plot",
]
