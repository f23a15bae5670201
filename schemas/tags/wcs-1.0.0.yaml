%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/wcs-1.0.0"
title: The default route of a graph, as an APE 14 WCS
type: object
properties:
  graph: {tag: "asdf://wcsgraph/tags/frame_graph-1.*"}
required: [graph]
additionalProperties: false
...
