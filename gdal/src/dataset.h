// An open file: its bands, overviews and georeferencing.
#pragma once

#include "library.h"

#include <gdal_pam.h>
#include <ogr_spatialref.h>

#include <optional>
#include <vector>

namespace bt2d {

class Dataset final : public GDALPamDataset {
  public:
    explicit Dataset(GDALOpenInfo &info);
    ~Dataset() override;

    // Opened when first asked for, as that may take a request.
    const std::vector<std::unique_ptr<GDALDataset>> &overviews();

#if BT2D_GDAL_SINCE(3, 12)
    CPLErr GetGeoTransform(GDALGeoTransform &transform) const override;
#else
    CPLErr GetGeoTransform(double *transform) override;
#endif
    const OGRSpatialReference *GetSpatialRef() const override;
    int GetGCPCount() override;
    const GDAL_GCP *GetGCPs() override;
    const OGRSpatialReference *GetGCPSpatialRef() const override;

  private:
    void show_items();
    void show_fields();
    const OGRSpatialReference *own_system() const;

    const Reader reader;
    const Bt2dMetadata &metadata;
    std::optional<std::vector<std::unique_ptr<GDALDataset>>> reduced;
    // Worked out when first asked for, as that takes longer than opening.
    mutable std::optional<OGRSpatialReference> system;
    std::vector<GDAL_GCP> control_points;
    CPLStringList control_point_ids;
};

} // namespace bt2d
