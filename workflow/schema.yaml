# The shape of the config. The library itself checks the values of the model, products and scheme options,
# and $defs/scheme is filled in from its catalogue.
$schema: https://json-schema.org/draft/2020-12/schema
type: object
additionalProperties: false
properties:
  version: {const: 1}
  name: {type: string, pattern: '\S', maxLength: 200}
  seed: {type: integer, minimum: 0}
  model: {$ref: "#/$defs/model"}
  products:
    type: object
    additionalProperties: false
    properties:
      european:
        type: [object, boolean]
        additionalProperties: false
        properties: {strike: true, maturity: true, right: true}
      asian:
        type: [object, boolean]
        additionalProperties: false
        properties: {strike: true, maturity: true, dates: true, right: true}
      barrier:
        type: [object, boolean]
        additionalProperties: false
        properties: {strike: true, maturity: true, dates: true, barrier: true, direction: true, knock: true, right: true}
      corridor:
        type: [object, boolean]
        additionalProperties: false
        properties: {maturity: true, dates: true, lower: true, upper: true}
  schemes: {$ref: "#/$defs/distinct", items: {$ref: "#/$defs/scheme"}}
  scheme_options:
    type: object
    propertyNames: {$ref: "#/$defs/scheme"}
    patternProperties: {"": {type: object}}
  substeps:
    $ref: "#/$defs/by_product"
    patternProperties:
      "":
        type: object
        propertyNames: {$ref: "#/$defs/scheme"}
        patternProperties:
          "": {$ref: "#/$defs/distinct", items: {type: integer, minimum: 1, maximum: 100000}}
  paths: {$ref: "#/$defs/distinct", items: {$ref: "#/$defs/paths"}}
  replications: {type: integer, minimum: 2, maximum: 50000}
  timing_rounds: {type: integer, minimum: 2, maximum: 10000}
  shards: {type: integer, minimum: 1, maximum: 1000}
  references:
    type: object
    additionalProperties: false
    properties:
      european:
        type: object
        additionalProperties: false
        properties: {digits: {type: integer, minimum: 10, maximum: 100}}
      asian: {$ref: "#/$defs/accuracy"}
      barrier: {$ref: "#/$defs/accuracy"}
      corridor: {$ref: "#/$defs/accuracy"}
  long_run:
    type: object
    additionalProperties: false
    properties:
      paths: {$ref: "#/$defs/paths", maximum: 50000000000}
      terms: {type: integer, minimum: 0, maximum: 1000}
  full_report: {type: boolean}
  variance:
    type: object
    additionalProperties: false
    properties: {paths: {$ref: "#/$defs/paths", minimum: 2000}}
  hilbert_designs:
    type: object
    additionalProperties: false
    properties:
      paths: {$ref: "#/$defs/paths"}
      tables:
        $ref: "#/$defs/distinct"
        items:
          type: object
          additionalProperties: false
          required: [nodes]
          dependentRequired: {terms: [spacing], spacing: [terms]}
          properties: {nodes: true, terms: true, spacing: true}
  frontier:
    type: object
    additionalProperties: false
    properties:
      seeds: {type: integer, minimum: 2}
      repeats: {type: integer, minimum: 1}
      tolerances: {$ref: "#/$defs/tolerances"}
      quadrature_tolerances: {$ref: "#/$defs/tolerances"}
  trust:
    type: object
    additionalProperties: false
    properties:
      dates: {type: integer, minimum: 1, maximum: 50000}
      kappa: {$ref: "#/$defs/distinct", items: {$ref: "#/$defs/positive"}}
      xi: {$ref: "#/$defs/distinct", items: {$ref: "#/$defs/positive"}}
      moments_at:
        type: array
        items: {type: array, minItems: 2, maxItems: 2, items: {$ref: "#/$defs/positive"}}
      paths: {$ref: "#/$defs/paths"}
  moments:
    type: object
    additionalProperties: false
    properties:
      steps: {type: integer, minimum: 2, maximum: 50000}
      paths: {$ref: "#/$defs/paths"}
      cases:
        $ref: "#/$defs/distinct"
        items:
          type: object
          additionalProperties: false
          properties: {kappa: {$ref: "#/$defs/positive"}, xi: {$ref: "#/$defs/positive"}}

$defs:
  model:
    type: object
    additionalProperties: false
    properties: {spot: true, sigma0: true, theta: true, kappa: true, xi: true, rho: true, rate: true, dividend: true}
  distinct: {type: array, minItems: 1, uniqueItems: true}
  positive: {type: number, exclusiveMinimum: 0, maximum: 100}
  paths: {type: integer, minimum: 100, maximum: 1000000000000}
  accuracy:
    type: object
    additionalProperties: false
    properties: {tolerance: {$ref: "#/$defs/positive"}}
  by_product:
    type: object
    propertyNames: {enum: [european, asian, barrier, corridor]}
  tolerances:
    $ref: "#/$defs/by_product"
    patternProperties:
      "": {$ref: "#/$defs/distinct", items: {$ref: "#/$defs/positive"}}
