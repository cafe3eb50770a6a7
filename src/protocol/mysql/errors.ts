/** MySQL's error numbers, each with the SQLSTATE that MySQL sends beside it. */
import { NirvError, SqlState, type ErrorDetails } from '../../sql/errors.js';

export type ErrorCode = readonly [number: number, state: string];

export const Er = {
  tooManyConnections: [1040, '08004'],
  badHandshake: [1043, '08S01'],
  noDatabase: [1046, '3D000'],
  unknownCommand: [1047, '08S01'],
  unknownDatabase: [1049, '42000'],
  syntax: [1064, '42000'],
  emptyQuery: [1065, '42000'],
  unknownThread: [1094, 'HY000'],
  notOwner: [1095, 'HY000'],
  unknown: [1105, 'HY000'],
  unknownCharset: [1115, '42000'],
  unknownTable: [1146, '42S02'],
  packetTooLarge: [1153, '08S01'],
  packetsOutOfOrder: [1156, '08S01'],
  readFailed: [1158, '08S01'],
  unsafeUpdate: [1175, 'HY000'],
  unknownVariable: [1193, 'HY000'],
  wrongArguments: [1210, 'HY000'],
  limitReached: [1226, '42000'],
  privilegeNeeded: [1227, '42000'],
  wrongValue: [1231, '42000'],
  notSupported: [1235, '42000'],
  readOnlyVariable: [1238, 'HY000'],
  unknownStatement: [1243, 'HY000'],
  outOfRange: [1264, '22003'],
  unknownCollation: [1273, 'HY000'],
  unknownTimeZone: [1298, 'HY000'],
  invalidText: [1300, 'HY000'],
  interrupted: [1317, '70100'],
  tooManyParameters: [1390, 'HY000'],
  noCursor: [1421, 'HY000'],
  tooManyStatements: [1461, '42000'],
  malformedPacket: [1835, 'HY000'],
  cannotConvert: [3854, 'HY000'],
} as const satisfies Record<string, ErrorCode>;

/** An error that this protocol raises itself, and so knows the number of. */
export class MysqlError extends NirvError {
  readonly number: number;

  constructor([number, state]: ErrorCode, message: string, details?: ErrorDetails) {
    super(state, message, details);
    this.number = number;
  }
}

/** The client's bytes cannot be followed any further, so its connection closes. */
export class ProtocolViolation extends MysqlError {}

/** By whole SQLSTATE, or else by its class. A source's fault never gets class 08: a driver would drop its own connection. */
const CODES: Readonly<Record<string, ErrorCode>> = {
  '08': [1429, 'HY000'],
  '22': [1292, '22007'],
  '23': [1169, '23000'],
  '40': [1213, '40001'],
  '28': [1045, '28000'],
  '42': [1149, '42000'],
  '53': [1041, 'HY000'],
  '54': Er.limitReached,
  HV: [1296, 'HY000'],
  [SqlState.featureNotSupported]: Er.notSupported,
  [SqlState.cardinalityViolation]: [1242, '21000'],
  [SqlState.numericValueOutOfRange]: [1690, '22003'],
  [SqlState.datetimeFieldOverflow]: [1441, '22008'],
  [SqlState.divisionByZero]: [1365, '22012'],
  [SqlState.invalidRegularExpression]: [1139, '42000'],
  [SqlState.invalidArgumentForLogarithm]: [3020, '2201E'],
  [SqlState.characterNotInRepertoire]: Er.invalidText,
  [SqlState.untranslatableCharacter]: Er.cannotConvert,
  [SqlState.invalidParameterValue]: Er.wrongArguments,
  [SqlState.stringDataRightTruncation]: [1406, '22001'],
  [SqlState.notNullViolation]: [1048, '23000'],
  [SqlState.foreignKeyViolation]: [1452, '23000'],
  [SqlState.uniqueViolation]: [1062, '23000'],
  [SqlState.checkViolation]: [3819, 'HY000'],
  [SqlState.activeTransaction]: [1179, '25000'],
  [SqlState.duplicateTable]: [1050, '42S01'],
  [SqlState.transactionResolutionUnknown]: [1180, 'HY000'],
  [SqlState.idleInTransactionTimeout]: [1402, 'XA100'],
  [SqlState.readOnlyTransaction]: [1792, '25006'],
  [SqlState.invalidSavepoint]: [1305, '42000'],
  [SqlState.invalidCatalogName]: Er.unknownDatabase,
  [SqlState.invalidSchemaName]: Er.unknownDatabase,
  [SqlState.schemaChanged]: [1412, 'HY000'],
  [SqlState.insufficientPrivilege]: [1142, '42000'],
  [SqlState.syntaxError]: Er.syntax,
  [SqlState.duplicateColumn]: [1060, '42S21'],
  [SqlState.ambiguousColumn]: [1052, '23000'],
  [SqlState.undefinedColumn]: [1054, '42S22'],
  [SqlState.invalidColumnReference]: [1054, '42S22'],
  [SqlState.undefinedObject]: Er.unknownVariable,
  [SqlState.duplicateAlias]: [1066, '42000'],
  [SqlState.groupingError]: [1055, '42000'],
  [SqlState.undefinedFunction]: [1305, '42000'],
  [SqlState.undefinedTable]: Er.unknownTable,
  [SqlState.windowingError]: [3593, 'HY000'],
  [SqlState.configurationLimitExceeded]: Er.limitReached,
  [SqlState.diskFull]: [1021, 'HY000'],
  [SqlState.tooManyConnections]: Er.tooManyConnections,
  [SqlState.statementTooComplex]: [1436, 'HY000'],
  [SqlState.cannotChangeParameter]: Er.readOnlyVariable,
  // KILL raises its own error, which leaves time limits.
  [SqlState.queryCanceled]: [3024, 'HY000'],
  [SqlState.adminShutdown]: [1053, '08S01'],
  [SqlState.ioError]: [1024, 'HY000'],
  [SqlState.internalError]: [1815, 'HY000'],
};

export function errorCodeOf(error: NirvError): ErrorCode {
  if (error instanceof MysqlError) return [error.number, error.code];
  return CODES[error.code] ?? CODES[error.code.slice(0, 2)] ?? Er.unknown;
}

/** MySQL has one field for all that there is to say. */
export function fullMessage({
  message,
  detail,
  hint,
}: Pick<NirvError, 'message' | 'detail' | 'hint'>): string {
  const more = [detail, hint].filter(Boolean).join(' ');
  return more ? `${message.replace(/\.$/, '')}. ${more}` : message;
}
