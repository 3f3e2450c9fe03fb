import { wordSet } from '../../sql/keywords';

/**
 * The words that the messages of PostgreSQL, MySQL and MariaDB are made of, without their endings.
 * A word that could say something about a person does not belong here.
 */
const STEMS = wordSet(`
  a abort about accept access acquire action add administrator affect after against aggregate
  algorithm alias all allow already also alter always ambiguous among an analyze and another any
  appear applied apply are argument around array as asc assign assignment at attach attempt
  attribute authentication auto automatically available back bad balanced base be because been
  before begin being belong between big bigger bigint binary bind bit blob block body boolean both
  bound btree buffer build but by byte bytea cache call can can't cancel cannot cascade case cast
  catalog change char character characteristic check child class clause client close coalesce code
  collate collation column combine command comment commit compare comparison compatible complete
  composite compression concurrent condition configuration conflict connect connection consider
  consist consistent constant constraint contain context conversion convert copy correct corrupt
  could count create creation cross csv cte current cursor cycle data database date datetime
  deadlock decimal declare default deferrable deferred define definer definition delete delimit
  delimiter denied depend dependencies dependency dependent depth derive desc destination detect determine
  deterministic different digit dimension dimensional direct disable disallowed disk distinct
  division do document does domain double down drop dropped dropping due duplicate during dynamic
  each either element empty enable encode encounter end engine enough entries entry enum equal
  equality errno error escape even event every exact exceed except exception exclusion execute
  execution exist expect explain explicit expression extension external extra extract fail failure
  feature fetch few field filter find first flag float follow for foreign form format found frame
  from full fulltext function functional generate generation geometry get gin gis gist given global
  got grant greater group handle handler has hash have having here hexadecimal host id identifier
  identify identity idle if ignore illegal immediate immutable implement implicit improper in include
  incompatible incomplete inconsistent incorrect increase increment index inference infinite
  infinity inherit inheritance initial initialize inner innodb inplace input insert inside install
  instant instead insufficient int integer internal interrupt intersect interval into invalid is
  isolation it item iteration its join json jsonb jsonpath key killed kind label language large
  larger last lastval lateral latitude least left length less level like limit line list literal
  load local lock log logarithm logical long longer longitude lower malformed manual many mapping
  mariadb marked match materialized max maximum may member memory merge message method min minimum
  mismatch miss mix mode modified modifier modify more most move multi multiple must mysql name nan
  native near need negative neither nested new nextval no non nor not nothing now null nullable
  number numeric object obtain of offset old on once one only op open operand operation operator
  option or order other out outer output outside over overflow overhead own owner packet parallel
  parameter parent parentheses parenthesis parse parser part partial partition passed path pattern
  pending per perform permission pgsql pl place plan please point policy position possible preceding
  precision predicate prefix prepare present prevent previous primary privilege procedure process
  progress provide qualified quantifier queries query quote range reach read recognize record
  recovery recursion recursive refer reference refresh regular reindex reject relation release
  remain remove rename repeatable replace request require reserved resolve resource restart restrict
  result retry return right role rollback rolled root routine row rule run running safe same
  savepoint scalar scale schema search second security see select send separator sequence
  serializable serialization serialize server session set setting setval share should shutdown
  shutting side simple since single situation size skipping slot smallint snapshot so some sorry
  sort source space spatial specification specified specifies specify sql square srid stack start
  state statement statistics still storage store strict string subquery subscript substring such
  superuser supplied supplies support symbol syntax system table tablespace take target temporary
  terminate text than that the their them there these they this thread time timeout timestamp to
  together token too total transaction transition tried trigger truncate try tsquery tsvector tuple
  twice two type unable underlying unicode union unique unit unknown unless until up updatable
  update upper usage use user utf uuid valid value varchar variable variadic vary vector version
  view violate violation virtual volatile wait was were when where which while whole will window
  with within without would write wrong xml yet you your zero zone
`);

const ENDINGS = ['', 's', 'es', 'ed', 'ing', 'ly', "n't"];

function isFormOfStem(word: string): boolean {
  return ENDINGS.some((ending) => {
    if (!word.endsWith(ending)) return false;
    const stem = word.slice(0, word.length - ending.length);
    return STEMS.has(stem) || (/^(?:ed|ing)$/.test(ending) && STEMS.has(`${stem}e`));
  });
}

/** Whether this is one of the words of the databases' own messages, in any of its regular forms. */
export function isInVocabulary(word: string): boolean {
  const lower = word.toLowerCase();
  return isFormOfStem(lower) || isFormOfStem(lower.replace(/^(?:un|non|sub|multi)(?=.{3})/, ''));
}

/** Whether `text` is a few of the databases' words and nothing else, such as `not found`. */
export function isAllVocabulary(text: string): boolean {
  return text.replace(/\.$/, '').split(' ').every(isInVocabulary);
}
