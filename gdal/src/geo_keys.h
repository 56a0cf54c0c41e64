// Coordinate systems, which a file keeps as GeoTIFF keys. GDAL's own GeoTIFF driver translates
// them, through a TIFF of one cell in memory, so they mean just what they did in the source.
#pragma once

#include "library.h"

#include <ogr_spatialref.h>

#include <vector>

namespace bt2d {

struct GeoKeys {
    std::vector<uint16_t> directory;
    std::vector<double> doubles;
    std::vector<uint8_t> ascii;
};

// Empty if the keys are absent or mean nothing.
OGRSpatialReference system_of(const Bt2dMetadata &metadata);

// "Area" or "Point", or null if the keys do not say.
const char *area_or_point(const Bt2dMetadata &metadata);

// What to add to a control point's column and row, as GDAL counts them from a cell's corner.
double control_point_shift(const Bt2dMetadata &metadata);

GeoKeys keys_of(const OGRSpatialReference *system, bool is_point);

} // namespace bt2d
