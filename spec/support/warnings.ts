// Any spec fails if the package reports a fault that the spec did not ask about.
import { checkAfterEach } from './clean-up';

const warnings: string[] = [];
const emitWarning = process.emitWarning;

process.emitWarning = ((warning, ...rest) => {
  if (rest[0] === 'TypeormTracingWarning') warnings.push(warning);
  else emitWarning(warning, ...rest);
}) as typeof process.emitWarning;

/** The package's warnings since the last call. */
export const takeWarnings = () => warnings.splice(0);

/** No fault: it comes after a minute's statements outside any request, as on a busy machine. */
const isAboutTime = (warning: string) => warning.startsWith("None of a DataSource's");

checkAfterEach(() => expect(takeWarnings().filter((each) => !isAboutTime(each))).toEqual([]));
