"""The online controller. It imports only numpy, netCDF4 and daqp."""
