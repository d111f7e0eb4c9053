"""The experiments of Maiti, Boczar, Jamieson and Ratliff (AISTATS 2024), for `psne reproduce`."""
