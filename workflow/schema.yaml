# The shape of the config. The library supplies the fields of the model and the products, and checks their values
# and the schemes'. `spelling` and `keys` tell the reader which words may be typed in any case.
$schema: https://json-schema.org/draft/2020-12/schema
$defs:
  closed: &closed {type: object, additionalProperties: false, properties: {}}
  distinct: &distinct {type: array, minItems: 1, uniqueItems: true}
  text: &text {type: string, pattern: '\S', maxLength: 200}
  positive: &positive {type: number, exclusiveMinimum: 0, maximum: 100}
  positives: &positives {<<: *distinct, items: *positive}
  paths: &paths {type: integer, minimum: 100, maximum: 1000000000000}
  substeps: &substeps {<<: *distinct, items: {type: integer, minimum: 1, maximum: 100000}}
  by_scheme: &substeps_by_scheme {type: object, keys: schemes, additionalProperties: *substeps}
  product: &product {<<: *closed, type: [object, boolean]}
  accuracy: &accuracy {<<: *closed, properties: {tolerance: *positive}}
  amount: &amount {type: number, exclusiveMinimum: 0}
  tolerances: &tolerances
    <<: *closed
    properties: {european: *positives, asian: *positives, barrier: *positives, corridor: *positives}

<<: *closed
properties:
  version: {const: 1}
  name: *text
  seed: {type: integer, minimum: 0}
  model: {<<: *closed, type: [object, string]} # or the name of a file
  products:
    <<: *closed
    properties: {european: *product, asian: *product, barrier: *product, corridor: *product}
  schemes:
    <<: *distinct
    items:
      type: [string, object]
      spelling: scheme
      required: [name]
      properties: {name: {type: string, spelling: scheme}, label: *text, substeps: *substeps}
  scheme_options: {type: object, keys: schemes, additionalProperties: {type: object}}
  substeps:
    <<: *closed
    properties:
      european: *substeps_by_scheme
      asian: *substeps_by_scheme
      barrier: *substeps_by_scheme
      corridor: *substeps_by_scheme
  estimator: {spelling: lower}
  paths: {<<: *distinct, items: *paths}
  replications: {type: integer, minimum: 2, maximum: 50000}
  timing_rounds: {type: integer, minimum: 2, maximum: 10000}
  shards: {type: integer, minimum: 1, maximum: 1000}
  references:
    <<: *closed
    properties:
      european: {<<: *closed, properties: {digits: {type: integer, minimum: 10, maximum: 100}}}
      asian: *accuracy
      barrier: *accuracy
      corridor: *accuracy
  long_run:
    <<: *closed
    properties:
      paths: {<<: *paths, maximum: 50000000000}
      terms: {type: integer, minimum: 0, maximum: 1000}

  sweep: *closed
  rmse: &rmse
    <<: *closed
    properties: {european: *amount, asian: *amount, barrier: *amount, corridor: *amount}
  titles:
    <<: *closed
    properties:
      {european: *text, asian: *text, barrier: *text, corridor: *text, bias: *text, frontier: *text, sweep: *text,
       fit: *text}
  style: {type: array, items: {type: [string, object]}}

  full_report: {type: boolean}
  diagnostics: {type: array, uniqueItems: true, items: {enum: [bias, variance, frontier], spelling: lower}}
  variance: {<<: *closed, properties: {paths: {<<: *paths, minimum: 2000}}}
  frontier:
    <<: *closed
    properties:
      seeds: {type: integer, minimum: 2}
      repeats: {type: integer, minimum: 1}
      tolerances: *tolerances
      quadrature_tolerances: *tolerances
  comparisons:
    <<: *closed
    properties:
      paths: {<<: *paths, minimum: 10000}
      maturities: *positives
      dates: &counts {<<: *distinct, items: {type: integer, minimum: 1, maximum: 50000}}
      map: {<<: *closed, properties: {kappa: *positives, xi: *positives, dates: *counts}}
      rmse: *rmse
  hilbert_designs:
    <<: *closed
    properties:
      paths: *paths
      tables:
        <<: *distinct
        items:
          <<: *closed
          required: [nodes]
          dependentRequired: {terms: [spacing], spacing: [terms]}
          properties: {nodes: {}, terms: {}, spacing: {}}
  trust:
    <<: *closed
    properties:
      dates: {type: integer, minimum: 1, maximum: 50000}
      kappa: *positives
      xi: *positives
      moments_at: {type: array, items: {type: array, minItems: 2, maxItems: 2, items: *positive}}
      paths: *paths
  moments:
    <<: *closed
    properties:
      steps: {type: integer, minimum: 2, maximum: 50000}
      paths: *paths
      cases: {<<: *distinct, items: {<<: *closed, properties: {kappa: *positive, xi: *positive}}}
