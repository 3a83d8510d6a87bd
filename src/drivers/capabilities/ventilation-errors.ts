/** One entry of the unit's error list. */
export interface UnitError {
  code: number;
  text: string;
  /** True for something that the owner did or should plan for, rather than a fault. */
  isNotice: boolean;
}

/** From 70 on, unit firmware up to R1.4.0 numbers differently; these are the later numbers. */
const TEXTS: [codes: number[], text: string][] = [
  [[21], 'Overheating: the unit has stopped its fans'],
  [[22], 'The unit is too hot'],
  [[23, 24], 'Fault in the extract air temperature sensor'],
  [[25, 26], 'Fault in the exhaust air temperature sensor'],
  [[27, 28], 'Fault in the outdoor air temperature sensor'],
  [[29, 30], 'Fault in the temperature sensor after the preheater'],
  [[31, 32], 'Fault in the supply air temperature sensor'],
  [[33], 'Commissioning was never completed'],
  [[34], 'Front panel open'],
  [[35], 'The preheater is fitted on the wrong side'],
  [[37, 38, 59, 81], 'Preheater fault'],
  [[39, 41, 43, 45, 47], 'Fault in a humidity sensor'],
  [[49, 50], 'Fault in a flow sensor'],
  [[51, 55], 'Extract fan fault'],
  [[52, 56], 'Supply fan fault'],
  [[53, 54], 'Too much pressure in the ducts: look for a blockage or dirty filters'],
  [[57, 58], 'A fan does not reach its set flow'],
  [[60, 61], 'The supply air keeps missing its temperature'],
  [[62], 'The two flows were too often out of balance'],
  [[63, 65, 66, 67, 68, 69, 70, 71, 72, 73, 74, 75, 76, 102], 'An accessory no longer answers'],
  [[64, 90, 91, 92, 93, 94], 'ComfoCool fault'],
  [[77], 'Filter change overdue'],
  [[78], 'The external filter is due'],
  [[79], 'Filter change due soon'],
  [[80], 'In service mode'],
  [[82, 95], 'ComfoHood temperature fault'],
  [[83], 'Postheater temperature fault'],
  [[84], 'ComfoFond temperature fault'],
  [[85, 86, 87, 88], 'Fault on an analog input'],
  [[89], 'Bypass set by hand'],
  [[96], 'ComfoHood in use'],
  [[99], 'Faulty configuration'],
  [[101], 'Fault on the ComfoNet bus'],
];
const NOTICES = [79, 80, 89, 96];

export function unitError(code: number): UnitError {
  const text = TEXTS.find(([codes]) => codes.includes(code))?.[1] ?? "See the unit's display";
  return { code, text, isNotice: NOTICES.includes(code) };
}
