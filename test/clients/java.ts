import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { cached } from '../support/cached.js';
import { runSuite } from './program.js';

const JARS = ['org.postgresql:postgresql:42.7.15', 'com.mysql:mysql-connector-j:9.7.0'];
/** Each carries its own libraries, so a suite has only the one that it needs. */
export const DRIVERS = {
  FlightSQL: 'org.apache.arrow:flight-sql-jdbc-driver:18.3.0',
  Trino: 'io.trino:trino-jdbc:476',
  Snowflake: 'net.snowflake:snowflake-jdbc:4.4.1',
};
const COPY_JAR = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy';
const SOURCES = ['Checks.java', '../security/Login.java'].map((name) =>
  fileURLToPath(new URL(name, import.meta.url)),
);

const run = promisify(execFile);

export const copyArtifact = (artifact: string, cwd: string) =>
  run('mvn', ['-B', '-q', COPY_JAR, `-Dartifact=${artifact}`, `-DoutputDirectory=${cwd}`], { cwd });

/** The class path of the JDBC drivers and the classes that suites share. The first call takes a while. */
export async function classPath(): Promise<string> {
  const inputs = JARS.join() + (await Promise.all(SOURCES.map((file) => readFile(file, 'utf8')))).join();
  const directory = await cached('clients-java', inputs, async (cwd) => {
    for (const jar of JARS) await copyArtifact(jar, cwd);
    await run('javac', ['-d', cwd, ...SOURCES]);
  });
  return [directory, join(directory, '*')].join(delimiter);
}

export async function driverPath(driver: keyof typeof DRIVERS): Promise<string> {
  return join(
    await cached('clients-java', DRIVERS[driver], (cwd) => copyArtifact(DRIVERS[driver], cwd)),
    '*',
  );
}

/** Runs a one-file suite written with Checks.java, with ports and the like in its environment. Gives the checks that passed. */
export async function runJava(suite: URL, variables = {}, driver?: keyof typeof DRIVERS): Promise<string[]> {
  const own = driver ? [await driverPath(driver)] : [];
  const flags = [
    '-XX:TieredStopAtLevel=1',
    '-XX:+UseSerialGC',
    '--add-opens=java.base/java.nio=ALL-UNNAMED',
    '-cp',
    [await classPath(), ...own].join(delimiter),
  ];
  return runSuite('java', [...flags, fileURLToPath(suite)], variables);
}
