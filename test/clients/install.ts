/** Installs the Python and Java clients ahead of the tests, where the download could use up a test's time limit. */
import { classPath, DRIVERS, driverPath } from './java.js';
import { python } from './python.js';

async function installJava() {
  await classPath();
  for (const driver of Object.keys(DRIVERS)) await driverPath(driver);
}

await Promise.all([python(), installJava()]);
