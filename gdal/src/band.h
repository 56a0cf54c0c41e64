// What GDAL asks of a band besides its cells. An .aux.xml comes first, as for a GeoTIFF.
#pragma once

#include "cells.h"
#include "items.h"

#include <gdal_rat.h>

#include <optional>

namespace bt2d {

class Band final : public CellBand {
  public:
    Band(GDALDataset &dataset, int number, Reader band);

    const Bt2dMetadata &metadata;

    void take_item(const Item &item);
    // Loading an .aux.xml clears the description.
    void restore_name();

    double GetNoDataValue(int *found) override;
    int64_t GetNoDataValueAsInt64(int *found) override;
    uint64_t GetNoDataValueAsUInt64(int *found) override;
    double GetOffset(int *found) override;
    double GetScale(int *found) override;
    const char *GetUnitType() override;
    GDALColorInterp GetColorInterpretation() override;
    GDALColorTable *GetColorTable() override;
    char **GetCategoryNames() override;
    GDALRasterAttributeTable *GetDefaultRAT() override;
    int GetOverviewCount() override;
    GDALRasterBand *GetOverview(int number) override;

  private:
    std::string name, unit;
    std::optional<double> offset, scale;
    std::optional<GDALColorInterp> meaning;
    // Made when first asked for, as a file may have thousands of bands.
    std::optional<std::unique_ptr<GDALColorTable>> colours;
    std::optional<CPLStringList> categories;
    std::unique_ptr<GDALRasterAttributeTable> table;
};

// A reduced copy, whose values mean what those of its band do.
class OverviewBand final : public CellBand {
  public:
    OverviewBand(GDALDataset &dataset, Reader band, GDALRasterBand &whole)
        : CellBand(dataset, whole.GetBand(), std::move(band)), full(whole) {
        if (shape_of(reader).sample_type == BT2D_I8 && SIGNED_BYTE == GDT_Byte)
            show_item({STRUCTURE, "PIXELTYPE", "SIGNEDBYTE", ""}, *this);
    }

    double GetNoDataValue(int *found) override { return full.GetNoDataValue(found); }
    int64_t GetNoDataValueAsInt64(int *found) override { return full.GetNoDataValueAsInt64(found); }
    uint64_t GetNoDataValueAsUInt64(int *found) override {
        return full.GetNoDataValueAsUInt64(found);
    }
    double GetOffset(int *found) override { return full.GetOffset(found); }
    double GetScale(int *found) override { return full.GetScale(found); }
    const char *GetUnitType() override { return full.GetUnitType(); }
    GDALColorInterp GetColorInterpretation() override { return full.GetColorInterpretation(); }
    GDALColorTable *GetColorTable() override { return full.GetColorTable(); }
    char **GetCategoryNames() override { return full.GetCategoryNames(); }

  private:
    GDALRasterBand &full;
};

} // namespace bt2d
