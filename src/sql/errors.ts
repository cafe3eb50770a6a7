import { distance } from 'fastest-levenshtein';

/** The SQLSTATE codes that nirv raises itself, under PostgreSQL's condition names. */
export const SqlState = {
  unableToConnect: '08001',
  connectionFailure: '08006',
  transactionResolutionUnknown: '08007',
  protocolViolation: '08P01',
  featureNotSupported: '0A000',
  cardinalityViolation: '21000',
  dataException: '22000',
  stringDataRightTruncation: '22001',
  numericValueOutOfRange: '22003',
  nullValueNotAllowed: '22004',
  invalidDatetimeFormat: '22007',
  datetimeFieldOverflow: '22008',
  invalidTimeZoneDisplacement: '22009',
  invalidEscapeCharacter: '22019',
  substringError: '22011',
  divisionByZero: '22012',
  invalidFrameOffset: '22013',
  invalidArgumentForNtile: '22014',
  intervalFieldOverflow: '22015',
  invalidArgumentForNthValue: '22016',
  invalidRegularExpression: '2201B',
  invalidArgumentForLogarithm: '2201E',
  invalidArgumentForPower: '2201F',
  invalidArgumentForWidthBucket: '2201G',
  invalidRowCountInLimit: '2201W',
  invalidRowCountInOffset: '2201X',
  characterNotInRepertoire: '22021',
  invalidParameterValue: '22023',
  invalidEscapeSequence: '22025',
  arraySubscriptError: '2202E',
  invalidTextRepresentation: '22P02',
  badFileFormat: '22P04',
  untranslatableCharacter: '22P05',
  integrityConstraintViolation: '23000',
  notNullViolation: '23502',
  foreignKeyViolation: '23503',
  uniqueViolation: '23505',
  checkViolation: '23514',
  activeTransaction: '25001',
  readOnlyTransaction: '25006',
  noActiveTransaction: '25P01',
  inFailedTransaction: '25P02',
  idleInTransactionTimeout: '25P03',
  invalidAuthorization: '28000',
  invalidPassword: '28P01',
  invalidStatementName: '26000',
  invalidCursorName: '34000',
  invalidSavepoint: '3B001',
  invalidCatalogName: '3D000',
  invalidSchemaName: '3F000',
  transactionRollback: '40000',
  /** A table, or a row that is being written, changed at its source after it was read. The engine plans again. */
  schemaChanged: '40001',
  insufficientPrivilege: '42501',
  syntaxError: '42601',
  nameTooLong: '42622',
  duplicateColumn: '42701',
  ambiguousColumn: '42702',
  undefinedColumn: '42703',
  undefinedObject: '42704',
  duplicateAlias: '42712',
  ambiguousFunction: '42725',
  groupingError: '42803',
  datatypeMismatch: '42804',
  wrongObjectType: '42809',
  cannotCoerce: '42846',
  undefinedFunction: '42883',
  undefinedTable: '42P01',
  duplicateCursor: '42P03',
  duplicateStatement: '42P05',
  undefinedParameter: '42P02',
  duplicateTable: '42P07',
  ambiguousAlias: '42P09',
  invalidColumnReference: '42P10',
  invalidTableDefinition: '42P16',
  invalidObjectDefinition: '42P17',
  indeterminateDatatype: '42P18',
  invalidRecursion: '42P19',
  windowingError: '42P20',
  diskFull: '53100',
  outOfMemory: '53200',
  tooManyConnections: '53300',
  configurationLimitExceeded: '53400',
  programLimitExceeded: '54000',
  statementTooComplex: '54001',
  objectNotInPrerequisiteState: '55000',
  cannotChangeParameter: '55P02',
  queryCanceled: '57014',
  adminShutdown: '57P01',
  ioError: '58030',
  checkFailed: 'P0004',
  configFileError: 'F0000',
  /** A source failed in a way that has no closer code. */
  sourceError: 'HV000',
  internalError: 'XX000',
} as const;

export interface ErrorDetails {
  /** What the user can do about it. */
  readonly hint?: string;
  readonly detail?: string;
  /** Counts characters of the statement text, from 1. */
  readonly position?: number;
  readonly cause?: unknown;
}

const BRAND = Symbol.for('nirv.NirvError');

/** An error meant for the user: it names the thing and the cause, and carries a SQLSTATE. */
export class NirvError extends Error {
  override readonly name = 'NirvError';
  readonly hint?: string;
  readonly detail?: string;
  readonly position?: number;

  constructor(
    readonly code: string,
    message: string,
    details: ErrorDetails = {},
  ) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.hint = details.hint;
    this.detail = details.detail;
    this.position = details.position;
  }

  /** The command line is bundled, so a plug-in that it loads has another copy of this class. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    const mark = this === NirvError && typeof value === 'object' && value !== null && BRAND in value;
    return mark || Function.prototype[Symbol.hasInstance].call(this, value);
  }
}

Object.defineProperty(NirvError.prototype, BRAND, { value: true });

/** Anything thrown, as a NirvError. Any other kind of error is a fault in nirv, and becomes an internal error. */
export function asNirvError(error: unknown): NirvError {
  if (error instanceof NirvError) return error;
  const message = error instanceof Error ? error.message : String(error);
  return new NirvError(SqlState.internalError, message, { cause: error });
}

export function unsupported(feature: string, details?: ErrorDetails): NirvError {
  return new NirvError(SqlState.featureNotSupported, `${feature} is not supported`, details);
}

/** `Did you mean "x"?` for the nearest candidate, when one is near enough to be a typing mistake. */
export function didYouMean(name: string, candidates: Iterable<string>): string | undefined {
  let nearest: string | undefined;
  let least = Math.min(name.length, Math.max(3, Math.floor(name.length / 3) + 1));
  for (const candidate of candidates) {
    const edits = distance(name.toLowerCase(), candidate.toLowerCase());
    if (edits < least && candidate !== name) [nearest, least] = [candidate, edits];
  }
  return nearest === undefined ? undefined : `Did you mean "${nearest}"?`;
}

/** Checks an invariant that the types cannot express, such as an index being in range. */
export function present<T>(value: T | undefined | null, what = 'a value'): T {
  if (value === undefined || value === null) {
    throw new NirvError(SqlState.internalError, `internal error: ${what} is missing`);
  }
  return value;
}

/** Throws the error for text that is not a valid value of a type. */
export function malformed(text: string, typeName: string): never {
  throw new NirvError(
    SqlState.invalidTextRepresentation,
    `invalid input syntax for type ${typeName}: "${text}"`,
  );
}
