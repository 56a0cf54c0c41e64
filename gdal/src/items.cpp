#include "items.h"

#include <cpl_minixml.h>

namespace bt2d {
namespace {

bool is_document(const std::string &domain) { return STARTS_WITH_CI(domain.c_str(), "xml:"); }

// These describe the source's own storage, or have a field of their own.
bool is_derived(const std::string &domain, const std::string &name) {
    if (domain.empty())
        return name == GDALMD_AREA_OR_POINT || name == "TIFFTAG_XRESOLUTION" ||
               name == "TIFFTAG_YRESOLUTION" || name == "TIFFTAG_RESOLUTIONUNIT";
    return domain == STRUCTURE || domain == "SUBDATASETS" || domain == "DERIVED_SUBDATASETS" ||
           domain == "xml:VRT" || domain == "vrt_sources";
}

} // namespace

std::vector<Item> parse_items(const Bt2dMetadata &metadata, const std::string &file) {
    std::vector<Item> items;
    if (metadata.gdal_metadata_length == 0)
        return items;
    const std::string xml(metadata.gdal_metadata,
                          metadata.gdal_metadata + metadata.gdal_metadata_length);
    const CPLXMLTreeCloser tree([&] {
        const CPLErrorStateBackuper earlier;
        const CPLErrorHandlerPusher quiet(CPLQuietErrorHandler);
        return CPLParseXMLString(xml.c_str());
    }());
    const CPLXMLNode *root = tree ? CPLGetXMLNode(tree.get(), "=GDALMetadata") : nullptr;
    if (!root)
        warn(file, "its GDAL metadata is not GDAL's XML, and is not shown");
    for (const CPLXMLNode *node = root ? root->psChild : nullptr; node; node = node->psNext) {
        if (node->eType != CXT_Element || !EQUAL(node->pszValue, "Item"))
            continue;
        const char *name = CPLGetXMLValue(node, "name", nullptr);
        const char *value = CPLGetXMLValue(node, nullptr, nullptr);
        const char *sample = CPLGetXMLValue(node, "sample", nullptr);
        const std::string domain = CPLGetXMLValue(node, "domain", "");
        // GDAL escapes a value twice.
        if (name && value && domain != STRUCTURE && (!sample || EQUAL(sample, "0")))
            items.push_back({domain, name, taken(CPLUnescapeString(value, nullptr, CPLES_XML)),
                             CPLGetXMLValue(node, "role", ""), sample != nullptr});
    }
    return items;
}

std::string items_as_xml(const std::vector<Item> &items) {
    const auto escaped = [](const std::string &text) {
        return taken(CPLEscapeString(text.c_str(), -1, CPLES_XML));
    };
    const auto attribute = [&](const std::string &name, const std::string &value) {
        return value.empty() ? "" : " " + name + "=\"" + escaped(value) + "\"";
    };
    std::string lines;
    for (const Item &item : items)
        lines += "  <Item" + attribute("name", item.name) +
                 attribute("sample", item.is_of_band ? "0" : "") + attribute("role", item.role) +
                 attribute("domain", item.domain) + ">" + escaped(escaped(item.value)) +
                 "</Item>\n";
    return lines.empty() ? "" : "<GDALMetadata>\n" + lines + "</GDALMetadata>\n";
}

void show_item(const Item &item, GDALMajorObject &object) {
    if (is_document(item.domain)) {
        CPLStringList document;
        document.AddString(item.value.c_str());
        object.GDALMajorObject::SetMetadata(document.List(), item.domain.c_str());
    } else {
        object.GDALMajorObject::SetMetadataItem(item.name.c_str(), item.value.c_str(),
                                                item.domain.c_str());
    }
}

std::vector<Item> items_of(GDALMajorObject &object, bool is_band, const std::string &file) {
    CPLStringList domains(object.GetMetadataDomainList());
    if (domains.FindString("") < 0)
        domains.AddString("");
    std::vector<Item> items;
    for (int nth = 0; nth < domains.size(); ++nth) {
        const std::string domain = domains[nth];
        if (is_derived(domain, ""))
            continue;
        bool is_lost = false;
        for (CSLConstList line = object.GetMetadata(domain.c_str()); line && *line; ++line) {
            const char *equals = strchr(*line, '=');
            if (is_document(domain))
                items.push_back({domain, "doc", *line, "", is_band});
            else if (!equals || equals == *line || STARTS_WITH_CI(domain.c_str(), "json:"))
                is_lost = true;
            else if (const std::string name(*line, equals - *line); !is_derived(domain, name))
                items.push_back({domain, name, equals + 1, "", is_band});
        }
        if (is_lost)
            warn(file, "metadata that is neither NAME=VALUE nor XML is not kept, in the domain \"" +
                           domain + "\"");
    }
    return items;
}

} // namespace bt2d
