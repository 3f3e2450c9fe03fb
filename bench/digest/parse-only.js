// The least that any reader of the log has to do.
const { createReadStream } = require('node:fs');
const { createInterface } = require('node:readline');

let statements = 0;
createInterface({ input: createReadStream(process.argv[2]) })
  .on('line', (line) => (statements += JSON.parse(line).message === 'query'))
  .on('close', () => console.log(JSON.stringify({ statements })));
