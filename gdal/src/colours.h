// Palettes, as GDAL shows those of a GeoTIFF.
#pragma once

#include "library.h"

#include <vector>

namespace bt2d {

// The palette, or the greys that one bit or "0 is white" imply, or null.
std::unique_ptr<GDALColorTable> colour_table(const Bt2dMetadata &metadata);

// The palette to store for a band whose other metadata is known; empty if that implies it.
std::vector<uint8_t> palette_of(GDALRasterBand &band, const Bt2dMetadata &metadata,
                                const std::string &file);

} // namespace bt2d
