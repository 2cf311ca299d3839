format: jb-book
root: book/welcome
parts:
  - caption: Before you start
    chapters:
      - file: book/running
      - file: book/notation
  - caption: Foundations
    numbered: 1
    chapters:
      - file: book/01-simultaneity
      - file: book/02-k-class
  - caption: Static models
    numbered: 1
    chapters:
      - file: book/03-bias
      - file: book/04-moments
      - file: book/05-variance
      - file: book/06-non-normal
  - caption: Dynamic models
    numbered: 1
    chapters:
      - file: book/07-lags
      - file: book/08-dynamic-iv
  - caption: Systems
    numbered: 1
    chapters:
      - file: book/09-systems
      - file: book/10-efficient-bootstrap
      - file: book/11-multipliers
  - caption: Weak instruments
    numbered: 1
    chapters:
      - file: book/12-weak-instruments
      - file: book/13-which-estimator
      - file: book/14-priors
      - file: book/15-samplers
  - caption: Practice
    numbered: 1
    chapters:
      - file: book/16-robust-inference
      - file: book/18-your-data
  - caption: Reference
    chapters:
      - file: book/replication
      - file: book/corrections
      - file: book/input-rules
      - file: book/api
        sections:
          - file: book/api-fitting
          - file: book/api-results
          - file: book/api-estimators
          - file: book/api-models
          - file: book/api-errors
          - file: book/api-simulation
          - file: book/api-theory
          - file: book/api-bayes
          - file: book/api-datasets
          - file: book/api-studies
          - file: book/api-teaching
      - file: book/instructors
      - file: book/glossary
      - file: book/bibliography
