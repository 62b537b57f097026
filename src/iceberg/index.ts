// All that the rest of batchlake uses of Iceberg, apart from the names in places.ts.
export { PartlyRestatedError, updateTable } from './update.ts';
export { removeOtherTables, removeTable, vacuumTable } from './vacuum.ts';
