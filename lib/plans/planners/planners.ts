import { mysql } from './mysql';
import type { Planner } from './planner';
import { postgres } from './postgres';
import { sqlite } from './sqlite';

/** By `db.system.name`. */
export const PLANNERS: ReadonlyMap<string, Planner> = new Map([
  ['postgresql', postgres],
  ['mysql', mysql],
  ['mariadb', mysql],
  ['sqlite', sqlite],
]);
