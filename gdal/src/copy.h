// Writing a file from any dataset.
#pragma once

#include "library.h"

namespace bt2d {

// GDAL's CreateCopy: the new file, opened, or null after an error.
GDALDataset *create_copy(const char *file, GDALDataset &source, CSLConstList options,
                         GDALProgressFunc tell, void *context);

} // namespace bt2d
