// The same objective as a long-lived program, with no Temporal.
import { createInterface } from 'node:readline';
import { measure } from './measure';

createInterface({ input: process.stdin }).on('line', (line) => {
  console.log(JSON.stringify(measure(JSON.parse(line))));
});
