// The names of classes, as GDAL's category names and attribute table.
#pragma once

#include "library.h"

#include <gdal_rat.h>

#include <map>

namespace bt2d {

// A list from value 0, so only the values below 65,536.
CPLStringList category_names(const Bt2dMetadata &metadata);

// A row for every name, or null without any.
std::unique_ptr<GDALRasterAttributeTable> attribute_table(const Bt2dMetadata &metadata);

std::map<int64_t, std::string> class_names_of(GDALRasterBand &band, const std::string &file);

// The text itself, or with a warning what it says in Latin-1.
std::string as_utf8(const char *text, const std::string &file);

} // namespace bt2d
