import numpy

import metasync


class Grids(metasync.Simulator):
    def act(self, action):
        large = numpy.zeros((128, 128), "int32")
        large[0, 1] = action.array("large", large)[0, 1] + 7
        action.output_array("large", large)
        action.output_array("small", numpy.float32([[action.seconds]]) + action.array("small", 0))
        for number in range(5):
            action.output(f"n{number}", action.seconds + action.input(f"n{number}", number))


metasync.serve(Grids)
