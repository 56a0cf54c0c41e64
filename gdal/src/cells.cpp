#include "cells.h"

#include <algorithm>
#include <vector>

namespace bt2d {
namespace {

constexpr int BLOCK_SIDE = 256;
// A window thinner than this cuts leaves that its neighbours will need again.
constexpr int THIN = 32;
// Cells that must be converted or spread out pass through a buffer of about this many.
constexpr size_t PASSING_CELLS = 1 << 22;
// From this many cells for each one wanted, looking up points beats decoding them all.
constexpr double CELLS_FOR_SAMPLING = 256;

// Bytes that are aligned for any type of cell.
std::unique_ptr<GByte[]> scratch(size_t bytes) {
    return std::unique_ptr<GByte[]>(new GByte[bytes]);
}

} // namespace

struct CellBand::Area {
    int x, y, width, height;

    size_t cells() const { return static_cast<size_t>(width) * static_cast<size_t>(height); }
};

// The caller's buffer.
struct CellBand::Target {
    GByte *data;
    int width, height;
    GDALDataType type;
    GSpacing cell_step, row_step;
    const GDALRasterIOExtraArg &extra;

    // Takes whole rows from `first`.
    void put(const GByte *cells, GDALDataType cell_type, int first, int rows) const {
        const int size = GDALGetDataTypeSizeBytes(cell_type);
        for (int row = 0; row < rows; ++row)
            GDALCopyWords64(cells + static_cast<size_t>(row) * width * size, cell_type, size,
                            data + (first + row) * row_step, type, static_cast<int>(cell_step),
                            width);
        advance(first + rows);
    }

    void advance(int rows) const {
        const double done = static_cast<double>(rows) / height;
        if (extra.pfnProgress && !extra.pfnProgress(done, "", extra.pProgressData))
            throw Failure(CPLE_UserInterrupt, "stopped on request");
    }

    int rows_at_once() const {
        int rows = 1;
        while (rows < height && 2 * static_cast<size_t>(rows) * width <= PASSING_CELLS)
            rows *= 2;
        return rows;
    }
};

CellBand::CellBand(GDALDataset &dataset, int number, Reader band)
    : reader(std::move(band)), cell_type(shape_of(reader).sample_type),
      cell_size(GDALGetDataTypeSizeBytes(GDAL_TYPES.at(cell_type))) {
    poDS = &dataset;
    nBand = number;
    eDataType = GDAL_TYPES.at(cell_type);
    nRasterXSize = dataset.GetRasterXSize();
    nRasterYSize = dataset.GetRasterYSize();
    nBlockXSize = std::min(BLOCK_SIDE, nRasterXSize);
    nBlockYSize = std::min(BLOCK_SIDE, nRasterYSize);
}

void CellBand::read(const Area &area, void *cells) const {
    const Bt2dWindow window{static_cast<uint32_t>(area.x), static_cast<uint32_t>(area.y),
                            static_cast<uint32_t>(area.width), static_cast<uint32_t>(area.height)};
    check(bt2d_read_window(reader.get(), window, cell_type, cells, area.cells() * cell_size));
}

CPLErr CellBand::IReadBlock(int column, int row, void *data) {
    return reported(poDS->GetDescription(), [&] {
        Area area{column * nBlockXSize, row * nBlockYSize, 0, 0};
        GetActualBlockSize(column, row, &area.width, &area.height);
        const size_t used = area.width * cell_size, whole = nBlockXSize * cell_size;
        if (used == whole && area.height == nBlockYSize &&
            reinterpret_cast<uintptr_t>(data) % cell_size == 0)
            return read(area, data);
        const auto cells = scratch(used * area.height);
        read(area, cells.get());
        memset(data, 0, whole * nBlockYSize);
        for (int line = 0; line < area.height; ++line)
            memcpy(static_cast<GByte *>(data) + line * whole, &cells[line * used], used);
    });
}

void CellBand::read_window(const Area &area, const Target &target) const {
    const auto size = static_cast<GSpacing>(cell_size);
    if (target.type == eDataType && target.cell_step == size &&
        (target.row_step == size * area.width || area.height == 1) &&
        reinterpret_cast<uintptr_t>(target.data) % cell_size == 0) {
        read(area, target.data);
        return target.advance(area.height);
    }
    const int step = target.rows_at_once();
    const auto cells = scratch(cell_size * area.width * std::min(step, area.height));
    for (int done = 0, rows = 0; done < area.height; done += rows) {
        // Strips start on multiples of a power of two, so that few leaves are cut.
        rows = std::min(step - (area.y + done) % step, area.height - done);
        read({area.x, area.y + done, area.width, rows}, cells.get());
        target.put(cells.get(), eDataType, done, rows);
    }
}

// Picks the cells that GDAL's nearest neighbour would.
void CellBand::read_samples(const Area &area, const Target &target) const {
    const GDALRasterIOExtraArg &extra = target.extra;
    const bool is_exact = extra.bFloatingPointWindowValidity;
    const double left = is_exact ? extra.dfXOff : area.x, top = is_exact ? extra.dfYOff : area.y;
    const double across = (is_exact ? extra.dfXSize : area.width) / target.width;
    const double down = (is_exact ? extra.dfYSize : area.height) / target.height;
    const auto place = [](int nth, double step, double start, int end) {
        return static_cast<uint32_t>(
            std::clamp((nth + 0.5) * step + start + 1e-10, 0.0, end - 1.0));
    };
    std::vector<Bt2dPoint> points;
    for (int done = 0, rows = 0; done < target.height; done += rows) {
        rows = std::min(target.rows_at_once(), target.height - done);
        points.clear();
        for (int row = done; row < done + rows; ++row)
            for (int column = 0; column < target.width; ++column)
                points.push_back({place(column, across, left, nRasterXSize),
                                  place(row, down, top, nRasterYSize)});
        const size_t bytes = points.size() * cell_size;
        const auto cells = scratch(bytes);
        check(bt2d_get_many(reader.get(), points.data(), points.size(), cell_type, cells.get(),
                            bytes));
        target.put(cells.get(), eDataType, done, rows);
    }
}

// Scanlines and columns come one after another, so their blocks are worth keeping, if they fit.
bool CellBand::is_better_by_blocks(const Area &area) const {
    const auto [shorter, longer] = std::minmax(area.width, area.height);
    const double bytes = 2.0 * (longer + 2.0 * BLOCK_SIDE) * BLOCK_SIDE * cell_size;
    return shorter < THIN && longer > 2 * THIN &&
           bytes * poDS->GetRasterCount() <= static_cast<double>(GDALGetCacheMax64());
}

// Fills GDAL's cache for a scanline in few reads, since on a server each is a round of requests.
void CellBand::load_blocks(const Area &area) {
    const int row = (area.y + area.height - 1) / nBlockYSize;
    const int last = (area.x + area.width - 1) / nBlockXSize;
    if (GDALRasterBlock *known = TryGetLockedBlockRef(last, row)) {
        known->DropLock();
        return;
    }
    const int most = static_cast<int>(PASSING_CELLS / BLOCK_SIDE / BLOCK_SIDE);
    for (int first = area.x / nBlockXSize; first <= last; first += most) {
        const int count = std::min(most, last + 1 - first);
        const int x = first * nBlockXSize, y = row * nBlockYSize;
        const Area run{x, y, std::min(count * nBlockXSize, nRasterXSize - x),
                       std::min(nBlockYSize, nRasterYSize - y)};
        const auto cells = scratch(run.cells() * cell_size);
        read(run, cells.get());
        const size_t from = run.width * cell_size, to = nBlockXSize * cell_size;
        for (int nth = 0; nth < count; ++nth) {
            GDALRasterBlock *block = GetLockedBlockRef(first + nth, row, TRUE);
            if (!block)
                throw std::bad_alloc();
            auto *data = static_cast<GByte *>(block->GetDataRef());
            memset(data, 0, to * nBlockYSize);
            for (int line = 0; line < run.height; ++line)
                memcpy(data + line * to, &cells[line * from + nth * to],
                       std::min(to, from - nth * to));
            block->DropLock();
        }
    }
}

CPLErr CellBand::IRasterIO(GDALRWFlag direction, int x, int y, int width, int height, void *data,
                           int data_width, int data_height, GDALDataType type, GSpacing cell_step,
                           GSpacing row_step, GDALRasterIOExtraArg *extra) {
    const char *file = poDS->GetDescription();
    const Area area{x, y, width, height};
    const Target target{
        static_cast<GByte *>(data), data_width, data_height, type, cell_step, row_step, *extra};
    const bool is_whole = !extra->bFloatingPointWindowValidity ||
                          (extra->dfXOff == x && extra->dfYOff == y && extra->dfXSize == width &&
                           extra->dfYSize == height);
    const double cells_for_each = static_cast<double>(area.cells()) / data_width / data_height;
    if (direction == GF_Read && is_whole && width == data_width && height == data_height) {
        if (!is_better_by_blocks(area))
            return reported(file, [&] { read_window(area, target); });
        if (width > height && reported(file, [&] { load_blocks(area); }) != CE_None)
            return CE_Failure;
    } else if (direction == GF_Read && extra->eResampleAlg == GRIORA_NearestNeighbour &&
               cells_for_each >= CELLS_FOR_SAMPLING && GetOverviewCount() == 0) {
        return reported(file, [&] { read_samples(area, target); });
    }
    // This picks an overview, resamples, and copies from blocks.
    return GDALPamRasterBand::IRasterIO(direction, x, y, width, height, data, data_width,
                                        data_height, type, cell_step, row_step, extra);
}

} // namespace bt2d
