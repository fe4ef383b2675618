-- Views of these results for plain DuckDB. In this folder:  duckdb -init views.sql
-- Hattendorf rewrites this file whenever it publishes.
SET VARIABLE checked = (
  SELECT CASE WHEN list_sort(list(DISTINCT parse_path(file)[-2]))
    IS DISTINCT FROM ['20261220-013933-0f6f5c', '20261220-013933-953a12', '20261220-013933-d8c438']
    THEN error('views.sql does not match the folders here. Start DuckDB in the results folder. If runs were added or removed by hand, `hattendorf runs` brings views.sql up to date.') END
  FROM glob(['runs/*/manifest.json', 'comparisons/*/manifest.json']));
CREATE SCHEMA IF NOT EXISTS history;
CREATE OR REPLACE VIEW "bridge" AS
  FROM read_parquet(['comparisons/20261220-013933-953a12/bridge/part-0.parquet'], union_by_name = true, hive_partitioning = false);
CREATE OR REPLACE VIEW "policies" AS
  FROM read_parquet(['runs/20261220-013933-d8c438/policies/part-0.parquet', 'runs/20261220-013933-d8c438/policies/part-1.parquet'], union_by_name = true, hive_partitioning = false);
CREATE OR REPLACE VIEW "runs" AS
  FROM read_parquet(['runs/20261220-013933-d8c438/runs/part-0.parquet'], union_by_name = true, hive_partitioning = false);
CREATE OR REPLACE VIEW history."bridge" AS
  SELECT '20261220-013933-953a12' AS comparison_id, * FROM read_parquet(['comparisons/20261220-013933-953a12/bridge/part-0.parquet'], union_by_name = true, hive_partitioning = false);
CREATE OR REPLACE VIEW history."policies" AS
  SELECT '20261220-013933-0f6f5c' AS run_id, * FROM read_parquet(['runs/20261220-013933-0f6f5c/policies/part-0.parquet'], union_by_name = true, hive_partitioning = false)
  UNION ALL BY NAME SELECT '20261220-013933-d8c438' AS run_id, * FROM read_parquet(['runs/20261220-013933-d8c438/policies/part-0.parquet', 'runs/20261220-013933-d8c438/policies/part-1.parquet'], union_by_name = true, hive_partitioning = false);
CREATE OR REPLACE VIEW history."runs" AS
  SELECT '20261220-013933-0f6f5c' AS run_id, * EXCLUDE ("run_id") FROM read_parquet(['runs/20261220-013933-0f6f5c/runs/part-0.parquet'], union_by_name = true, hive_partitioning = false)
  UNION ALL BY NAME SELECT '20261220-013933-d8c438' AS run_id, * EXCLUDE ("run_id") FROM read_parquet(['runs/20261220-013933-d8c438/runs/part-0.parquet'], union_by_name = true, hive_partitioning = false);
