// Where a file's bytes come from.
#pragma once

#include "library.h"

namespace bt2d {

// Maps a local file, and reads any other through GDAL's virtual files.
Reader open_reader(GDALOpenInfo &info);

} // namespace bt2d
