%YAML 1.1
---
$schema: "http://stsci.edu/schemas/yaml-schema/draft-01"
id: "asdf://wcsgraph/schemas/label_image-1.0.0"
title: The label in the pixel that a point is on
description: >-
  Pixel i runs from i - 0.5 up to but not including i + 0.5. The output is NaN off the image, and
  where the image is 0.
type: object
properties:
  name: {type: string}
  image:
    description: Whole numbers. Its last index is the first input, as in [y, x].
    tag: "tag:stsci.edu:asdf/core/ndarray-1.*"
required: [image]
additionalProperties: false
...
