// A part has `variants` (and `defaults`, if it usually runs fewer), `measure(variants, options)`,
// and `report(variants, results)`, which gives its Markdown `text` and its rows of `targets`.
const { find, join, save } = require('./queries');
const { nestjs, shop } = require('./shop');

const PARTS = {
  calls: require('./calls'),
  find,
  join,
  save,
  builder: require('./builder'),
  shop,
  nestjs,
  scale: require('./scale'),
  heap: require('./heap'),
  digest: require('./digest'),
  sql: require('./sql-reader'),
};

module.exports = { PARTS };
